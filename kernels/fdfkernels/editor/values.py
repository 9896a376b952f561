"""A control's value: its place on the knob, what was typed for it, and telling the host."""

import math

import numpy as np

from fdfkernels.editor.records import (
    BEGIN,
    CHANGE,
    END,
    NONE,
    PRESETS,
    Control,
    Editor,
    address_of,
    glyph_in,
    layout_of,
    preset_value,
    unit_at,
    value_of,
)
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd import view
from fdfkernels.numba_tools.simd.system import call_address, pointer

_ZERO, _NINE, _POINT, _DASH, _PLUS, _SPACE = map(ord, "09.-+ ")


@outline
def position_of(control: Control, value: float) -> float:
    share = (value - control.low) / (control.high - control.low)
    return min(share, 1.0) ** (1 / control.taper) if share > 0 else 0.0


@outline
def value_at(control: Control, position: float, step: float) -> float:
    """The value there, with only the digits that a step of the knob changes."""
    span = control.high - control.low
    if position <= 0 or position >= 1:
        return control.low if position <= 0 else control.high
    rise = span * position**control.taper
    change = span * (position + step) ** control.taper - rise
    decimals = -math.floor(math.log10(max(change, 1e-12)) + 0.01)
    power = 10.0 ** float(abs(decimals))
    if decimals > 0 or control.is_whole:
        return allowed(control, np.rint((control.low + rise) * power) / power)
    return allowed(control, np.rint((control.low + rise) / power) * power)


@inline
def allowed(control: Control, value: float) -> float:
    return min(max(np.rint(value) if control.is_whole else value, control.low), control.high) + 0.0


@inline
def is_overridden(editor: Editor, control: Control) -> bool:
    port = control.overrider
    return port != NONE and value_of(editor, port) != control.overrider_off


@outline
def chosen(editor: Editor, control: Control) -> int:
    """A menu's option. For the presets, it is one that the values match, or else NONE."""
    if control.kind != PRESETS:
        return int(allowed(control, value_of(editor, control.port)))
    for preset in range(control.count):
        matches = True
        for port in range(layout_of(editor).port_count):
            wanted = preset_value(editor, preset, port)  # hosts round to float32
            matches &= not abs(value_of(editor, port) - wanted) > 1e-5 * abs(wanted) + 1e-7
        if matches:
            return preset
    return NONE


@outline
def choose(editor: Editor, control: Control, option: int) -> None:
    if control.kind != PRESETS:
        set_at_once(editor, control.port, float(option))
        return
    for port in range(layout_of(editor).port_count):
        set_at_once(editor, port, preset_value(editor, option, port))


@inline
def tell(editor: Editor, part: int, port: int) -> None:
    call_address(editor.edit, (address_of(editor), part + 0, port))


@outline
def change(editor: Editor, port: int, value: float) -> None:
    if value != value_of(editor, port):
        view(pointer(editor.values), 0, np.float64, (port + 1,))[port] = value
        tell(editor, CHANGE, port)


@outline
def set_at_once(editor: Editor, port: int, value: float) -> None:
    """A whole gesture, unless there is nothing to change."""
    if value != value_of(editor, port) and not math.isnan(value):
        tell(editor, BEGIN, port)
        change(editor, port, value)
        tell(editor, END, port)


@outline
def typed_value(editor: Editor, control: Control) -> float:
    """A number and perhaps a unit, held to the control's range. Anything else is NaN."""
    typed, length = editor.typed, editor.typed_length
    n = 1 if typed[0] == _DASH or typed[0] == _PLUS else 0
    number, divisor, digits, has_point = 0.0, 1.0, 0, False
    while n < length and (_ZERO <= typed[n] <= _NINE or (typed[n] == _POINT and not has_point)):
        if typed[n] == _POINT:
            has_point = True
        else:
            number, digits = 10 * number + (typed[n] - _ZERO), digits + 1
            divisor *= 10 if has_point else 1
        n += 1
    for k in range(control.first, control.first + control.count):
        unit = unit_at(editor, k)
        if digits and _spells(editor, n, unit.text):
            divisor *= (editor.sample_rate if unit.is_per_rate else 1.0) / unit.worth
            return allowed(control, (-number if typed[0] == _DASH else number) / divisor)
    return math.nan


@inline
def _spells(editor: Editor, start: int, text: int) -> bool:
    """Whether the rest of what was typed is this text, but for spaces and capitals."""
    for n in range(start, editor.typed_length):
        if editor.typed[n] != _SPACE:
            letter = editor.typed[n] + (32 if 65 <= editor.typed[n] <= 90 else 0)
            if letter != glyph_in(editor, text):
                return False
            text += 1
    return glyph_in(editor, text) == 0
