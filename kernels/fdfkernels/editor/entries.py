"""The editor's entry points. The first two belong to one thread, and `hear` and `note` to the one
that plays the audio. None allocates, locks or fails."""

import math

from numba import types

from fdfkernels.editor import gestures
from fdfkernels.editor.monitor import follow, hear, note
from fdfkernels.editor.probe import measure
from fdfkernels.editor.raster import paint_changes
from fdfkernels.editor.records import (
    ASK,
    CANCEL,
    EDITOR,
    HISTORY,
    KEY,
    MOVE,
    PRESS,
    RELEASE,
    TICK,
    WHEEL,
    layout_of,
    value_of,
)
from fdfkernels.editor.widgets import draw_window
from fdfkernels.numba_tools.jit import Signature
from fdfkernels.numba_tools.simd import record_at
from fdfkernels.numba_tools.vocabulary import Address, Compiled


def event(address: Address, kind: int, x: int, y: int, detail: int, is_fine: int, ms: int) -> None:
    """Something happened at this pixel and time. `detail` is a character, or a turn of the wheel.

    The first event is a TICK, and more should follow some 30 times a second.
    """
    editor = record_at(address, 0, EDITOR)
    if not editor.is_open:
        editor.is_open, editor.is_stale, editor.correlation = True, True, math.nan
        for n in range(HISTORY):
            editor.history[n] = math.nan
    if kind == TICK:
        follow(editor, ms)
        measure(editor)
        return
    editor.is_stale |= kind != MOVE
    across, down = x / editor.scale, y / editor.scale
    if kind == KEY:
        gestures.type_key(editor, detail)
    elif kind == CANCEL:
        gestures.cancel(editor)
    elif kind > KEY:  # the pointer has left
        if not editor.is_dragging:
            gestures.move(editor, -1.0, -1.0, False)
    else:
        gestures.move(editor, across, down, is_fine != 0)
        if kind in (PRESS, ASK):
            gestures.press(editor, across, down, ms, kind == ASK)
        elif kind == RELEASE:
            gestures.release(editor)
        elif kind == WHEEL:
            gestures.turn_wheel(editor, detail, is_fine != 0)
        gestures.move(editor, across, down, is_fine != 0)


def paint(address: Address) -> None:
    """Bring the pixels up to date, and list the damage: what the host has to show anew."""
    editor = record_at(address, 0, EDITOR)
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
    "hear": (hear, types.void(*[_ADDRESS] * 3, _INTEGER, types.float64, _INTEGER)),
    "note": (note, types.void(_ADDRESS, *[_INTEGER] * 3)),
}
