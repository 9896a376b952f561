"""The editor's entry points, none of which allocates, locks or fails. `event` and `paint` are for
the GUI thread, and `meters` and `keys` for the audio thread."""

import math

from numba import types

from fdfkernels.editor import gestures, records
from fdfkernels.editor.monitor import animate, update_keys, update_meters
from fdfkernels.editor.probe import measure
from fdfkernels.editor.raster import paint_changes
from fdfkernels.editor.records import layout_of, value_of
from fdfkernels.editor.widgets import draw_window
from fdfkernels.numba_tools.jit import Signature
from fdfkernels.numba_tools.simd import record_at
from fdfkernels.numba_tools.vocabulary import Address, Compiled


def event(address: Address, kind: int, x: int, y: int, detail: int, is_fine: int, ms: int) -> None:
    """Handle an event at pixel (x, y) and time `ms`. `detail` is a character or a wheel's turn.

    The first event is a records.TICK, and more should follow some 30 times a second.
    """
    editor = record_at(address, 0, records.EDITOR)
    if not editor.is_open:
        editor.is_open, editor.is_stale, editor.correlation = True, True, math.nan
        editor.history[:] = math.nan
    if kind == records.TICK:
        animate(editor, ms)
        measure(editor)
        return
    editor.is_stale |= kind != records.MOVE
    across, down = x / editor.scale, y / editor.scale
    if kind == records.KEY:
        gestures.type_key(editor, detail)
    elif kind == records.CANCEL:
        gestures.cancel(editor)
    elif kind > records.KEY:  # the pointer has left
        if not editor.is_dragging:
            gestures.move(editor, -1.0, -1.0, False)
    else:
        gestures.move(editor, across, down, is_fine != 0)
        if kind in (records.PRESS, records.RIGHT_CLICK):
            gestures.press(editor, across, down, ms, kind == records.RIGHT_CLICK)
        elif kind == records.RELEASE:
            gestures.release(editor)
        elif kind == records.WHEEL:
            gestures.turn_wheel(editor, detail, is_fine != 0)
        gestures.move(editor, across, down, is_fine != 0)


def paint(address: Address) -> None:
    """Update the pixels, and list the changed rectangles in `damage` for the host to show."""
    editor = record_at(address, 0, records.EDITOR)
    editor.damage_count = 0
    for port in range(layout_of(editor).port_count):
        editor.is_stale |= editor.drawn[port] != value_of(editor, port)
        editor.drawn[port] = value_of(editor, port)
    if editor.is_stale:
        editor.is_stale = False
        draw_window(editor)
        paint_changes(editor)


_ADDRESS, _INTEGER = types.voidptr, types.int64
ENTRIES: dict[str, tuple[Compiled, Signature]] = {
    "event": (event, types.void(_ADDRESS, *[_INTEGER] * 6)),
    "paint": (paint, types.void(_ADDRESS)),
    "meters": (update_meters, types.void(*[_ADDRESS] * 3, _INTEGER, types.float64, _INTEGER)),
    "keys": (update_keys, types.void(_ADDRESS, *[_INTEGER] * 3)),
}
