"""The screen above the controls: plots of the measured response, a keyboard, and meters."""

import math
from typing import NamedTuple

from fdfkernels.editor import theme
from fdfkernels.editor.analysis import FLOOR_DB, LOWEST_HZ, top_hz
from fdfkernels.editor.monitor import meter_share
from fdfkernels.editor.records import (
    ARRIVALS,
    BANDS,
    COLUMNS,
    HISTORY,
    INSTRUMENT,
    TOOL,
    Editor,
    layout_of,
)
from fdfkernels.editor.shapes import box, disc, faded, framed, line
from fdfkernels.editor.text import AROUND, FROM, UP_TO, label, say, say_digits, say_number, write
from fdfkernels.editor.theme import AXIS, FAINT, RULE, SMALL_SIZE
from fdfkernels.numba_tools.jit import inline, outline

_KEYBOARD_HEIGHT = 54.0
_LOWEST_KEY, _HIGHEST_KEY, _WHITE_KEYS = 21, 108, 52
_BLACK_KEYS = 0b010101001010  # from C up
_GRID_HZ = (50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0, 10_000.0)
_METER_MARKS_DB = (0.0, -12.0, -24.0, -36.0, -48.0)
_TICK_SPACING = 64.0  # the least between two times on an axis


class Area(NamedTuple):
    x: float
    y: float
    width: float
    height: float


@outline
def draw_screen(editor: Editor) -> None:
    layout = layout_of(editor)
    x, y, height = theme.MARGIN, theme.HEADER_HEIGHT + theme.MARGIN, layout.picture_height
    width = layout.width - 2 * theme.MARGIN - theme.METERS_WIDTH - theme.GAP
    _draw_meters(editor, Area(x + width + theme.GAP, y, theme.METERS_WIDTH, height))
    framed(editor, x, y, width, height, theme.PANEL_EDGE, theme.SCREEN, theme.SCREEN_LOW)
    if layout.picture == INSTRUMENT:
        height -= _KEYBOARD_HEIGHT + 6
        _draw_keyboard(editor, Area(x + 8, y + height - 2, width - 16, _KEYBOARD_HEIGHT))
    if not editor.is_measured:
        return
    share = width / 2 if editor.is_short or editor.is_erratic or layout.picture == TOOL else width
    first = Area(x + 40, y + 32, share - 60, height - 56)
    second = Area(first.x + share, first.y, first.width, first.height)
    if editor.is_moving:
        _draw_sweep(editor, first)
    else:
        _draw_levels(editor, first)
    if layout.picture == TOOL:
        _draw_correlation(editor, second)
    elif editor.is_short or editor.is_erratic:
        _draw_bands(editor, second)


@outline
def _draw_levels(editor: Editor, area: Area) -> None:
    """The left channel upwards, and the right one downwards, in decibels."""
    x, y, width, height = area
    _caption(editor, area, theme.NOTE if layout_of(editor).picture == INSTRUMENT else theme.REPEATS)
    _time_axis(editor, area, editor.first_s, editor.last_s)
    middle, pitch = y + height / 2, width / COLUMNS
    for n in range(5):
        say_number(editor, FLOOR_DB * (1 - abs(n - 2) / 2), 0, False)
        _rule(editor, area, y + n * height / 4, AXIS if n == 2 else RULE)
    for side in range(2):
        colour, levels = _side_colour(editor, side), editor.levels[side]
        for column in range(COLUMNS):
            level = levels[column]
            reach, left = min(1 - level / FLOOR_DB, 1.0) * height / 2, x + column * pitch
            if reach < 0.5:
                continue
            before = levels[column - 1] if column else -200.0
            after = levels[column + 1] if column < COLUMNS - 1 else -200.0
            is_alone = level > max(before, after) + 12
            tip, foot = faded(colour, 1.0 if is_alone else 0.85), faded(colour, 0.25)
            across = 2.0 if is_alone else pitch
            if side:
                box(editor, left, middle + 1, across, reach, 0.0, foot, tip)
            else:
                box(editor, left, middle - reach, across, reach, 0.0, tip, foot)
            if is_alone:
                disc(editor, left + 1, middle + (reach if side else -reach), 3.0, colour, colour)


@outline
def _draw_sweep(editor: Editor, area: Area) -> None:
    """A dot for each arrival of each click, or a line where three in a row agree on one."""
    x, y, width, height = area
    times, longest_s = editor.clicked_s, editor.longest_s
    per_second = width / times[editor.clicks - 1]
    _caption(editor, area, theme.SWEEP)
    _time_axis(editor, area, 0.0, times[editor.clicks - 1])
    for n in range(3):
        say_number(editor, 1000 * longest_s * n / 2, 2, False)
        _rule(editor, area, y + height * (1 - n / 2), RULE)
    for side in range(1, -1, -1):
        arrivals = editor.arrivals[side]
        for click in range(editor.clicks):
            for n in range(ARRIVALS):
                delay_s, level = arrivals[click, n, 0], arrivals[click, n, 1]
                if level <= 0 or not 0 <= delay_s <= longest_s:
                    continue
                colour = faded(_side_colour(editor, side), 0.05 + 4 * level)
                across, up = x + per_second * times[click], y + height * (1 - delay_s / longest_s)
                before_s = arrivals[click, n, 2]
                if not editor.is_erratic and 0 <= before_s <= longest_s:
                    left, was = x + per_second * times[click - 1], height * before_s / longest_s
                    line(editor, left, y + height - was, across, up, 1.8, colour)
                else:
                    disc(editor, across, up, 1.2, colour, colour)


@outline
def _draw_bands(editor: Editor, area: Area) -> None:
    x, y, width, height = area
    is_note = layout_of(editor).picture == INSTRUMENT
    top_db, range_db = (0.0, 90.0) if is_note or editor.is_erratic else (12.0, 36.0)
    of_effect = theme.TONE if editor.is_erratic else theme.RESPONSE
    _caption(editor, area, theme.PARTIALS if is_note else of_effect)
    for hz in _GRID_HZ:
        if hz < top_hz(editor):
            share = math.log(hz / LOWEST_HZ) / math.log(top_hz(editor) / LOWEST_HZ)
            say_number(editor, hz / 1000 if hz >= 1000 else hz, 0, False)
            say(editor, theme.KILO if hz >= 1000 else 0)
            _upright(editor, area, x + width * share, RULE)
    for n in range(4):
        level = top_db - n * range_db / 3
        say_number(editor, level, 0, True)
        _rule(editor, area, y + n * height / 3, RULE if level or not n else AXIS)
    pitch = width / (BANDS - 1)
    for side in range(1, -1, -1):
        colour, last = _side_colour(editor, side), 0.0
        for band in range(BANDS):
            depth = height * min(max((top_db - editor.bands[side, band]) / range_db, 0.0), 1.0)
            if band and min(depth, last) < height:
                left, upper = x + (band - 1) * pitch, (depth + last) / 2
                tint, clear = faded(colour, 0.3 * (1 - upper / height)), faded(colour, 0.0)
                if side == 0:
                    box(editor, left, y + upper, pitch, height - upper, 0.0, tint, clear)
                line(editor, left, y + last, left + pitch, y + depth, 1.5, colour)
            last = depth


@outline
def _draw_correlation(editor: Editor, area: Area) -> None:
    """Its last seconds, and what it is now."""
    x, y, width, height = area.x, area.y, area.width - 104, area.height
    label(editor, theme.CORRELATION, x, y - 16, FROM, SMALL_SIZE, FAINT)
    for n in range(3):
        say_number(editor, 1.0 - n, 0, True)
        _rule(editor, Area(x, y, width, height), y + n * height / 2, AXIS if n == 1 else RULE)
    pitch, middle = width / (HISTORY - 1), y + height / 2
    for n in range(1, HISTORY):
        before, now = editor.history[n - 1], editor.history[n]
        if not math.isnan(before):
            left, colour = x + (n - 1) * pitch, _agreement_colour(now)
            tint, level = faded(colour, 0.16), middle - now * height / 2
            box(editor, left, min(level, middle), pitch, abs(level - middle), 0.0, tint, tint)
            line(editor, left, middle - before * height / 2, left + pitch, level, 1.5, colour)
    if math.isnan(editor.correlation):
        label(editor, theme.NO_SIGNAL, x + width + 58, middle, AROUND, theme.TEXT_SIZE, FAINT)
    else:
        say_digits(editor, round(1000 * editor.correlation), 3, True)
        write(editor, x + width + 14, middle, FROM, 24.0, _agreement_colour(editor.correlation))


@outline
def _draw_keyboard(editor: Editor, area: Area) -> None:
    x, y, width, height = area
    pitch, accent = width / _WHITE_KEYS, layout_of(editor).accent
    for is_black in range(2):
        whites = 0
        for key in range(_LOWEST_KEY, _HIGHEST_KEY + 1):
            left, lit = x + whites * pitch, faded(accent, editor.glows[key])
            whites += 1 - (_BLACK_KEYS >> key % 12 & 1)
            if _BLACK_KEYS >> key % 12 & 1 != is_black:
                continue
            across, down, top, bottom = pitch - 1, height, theme.WHITE_KEY, theme.WHITE_KEY_LOW
            if is_black:
                left, across, down = left - 0.33 * pitch, 0.6 * pitch, 0.62 * height
                top, bottom = theme.BLACK_KEY, theme.BLACK_KEY_LOW
            box(editor, left, y, across, down, 1.5, top, bottom)
            if editor.glows[key]:
                box(editor, left, y, across, down, 1.5, lit, lit)


@outline
def _draw_meters(editor: Editor, area: Area) -> None:
    framed(
        editor,
        area.x,
        area.y,
        area.width,
        area.height,
        theme.PANEL_EDGE,
        theme.SCREEN,
        theme.SCREEN_LOW,
    )
    top, height, middle = area.y + 30, area.height - 42, area.x + area.width / 2
    for level_db in _METER_MARKS_DB:
        say_number(editor, level_db, 0, False)
        y = top + height * (1 - meter_share(level_db))
        write(editor, middle, y, AROUND, SMALL_SIZE, FAINT)
    has_input = layout_of(editor).picture != INSTRUMENT
    for n in range(4):  # an instrument's two channels take a side each
        x, level = (
            middle + (-34 if n < 2 else 1) + 8.5 * n,
            editor.meters[n if has_input else 2 + n // 2],
        )
        across = 7.0 if has_input or n % 2 else 8.5
        box(editor, x, top, across, height, 0.0, RULE, RULE)
        _meter_part(editor, Area(x, top, across, height), level, -60.0, -12.0, theme.SAFE)
        _meter_part(editor, Area(x, top, across, height), level, -12.0, 0.0, theme.LOUD)
        _meter_part(editor, Area(x, top, across, height), level, 0.0, 6.0, theme.WRONG)
    left, right = (theme.IN, theme.OUT) if has_input else (theme.LEFT, theme.RIGHT)
    label(editor, left, middle - 26, area.y + 16, AROUND, SMALL_SIZE, FAINT)
    label(editor, right, middle + 26, area.y + 16, AROUND, SMALL_SIZE, FAINT)


@outline
def _meter_part(
    editor: Editor, area: Area, level: float, low_db: float, high_db: float, colour: int
) -> None:
    low, high = meter_share(low_db), min(meter_share(high_db), level)
    if high > low:
        y = area.y + area.height * (1 - high)
        box(editor, area.x, y, area.width, area.height * (high - low), 0.0, colour, colour)


@outline
def _time_axis(editor: Editor, area: Area, first_s: float, last_s: float) -> None:
    per_second = area.width / (last_s - first_s)
    least = _TICK_SPACING / per_second
    step = 10.0 ** float(math.floor(math.log10(least)))
    step *= 1 if least <= step else 2 if least <= 2 * step else 5 if least <= 5 * step else 10
    for n in range(math.ceil(first_s / step - 1e-6), math.floor(last_s / step + 1e-6) + 1):
        is_long = last_s >= 1
        say_number(editor, n * step * (1 if is_long else 1000), 2, False)
        say(editor, 0 if n == 0 else theme.SECONDS if is_long else theme.MS)
        _upright(editor, area, area.x + (n * step - first_s) * per_second, RULE if n else AXIS)


@outline
def _rule(editor: Editor, area: Area, y: float, colour: int) -> None:
    """A line of the grid, with what has been said beside it."""
    write(editor, area.x - 8, y, UP_TO, SMALL_SIZE, FAINT)
    box(editor, area.x, y, area.width, 1.0, 0.0, colour, colour)


@outline
def _upright(editor: Editor, area: Area, x: float, colour: int) -> None:
    write(editor, x, area.y + area.height + 13, AROUND, SMALL_SIZE, FAINT)
    box(editor, x, area.y, 1.0, area.height, 0.0, colour, colour)


@outline
def _caption(editor: Editor, area: Area, text: int) -> None:
    label(editor, text, area.x, area.y - 16, FROM, SMALL_SIZE, FAINT)
    for side in range(2):
        x, name = area.x + area.width - 14 * (1 - side), theme.RIGHT if side else theme.LEFT
        label(editor, name, x, area.y - 16, UP_TO, SMALL_SIZE, _side_colour(editor, side))


@inline
def _side_colour(editor: Editor, side: int) -> int:
    return layout_of(editor).second_accent if side else layout_of(editor).accent


@inline
def _agreement_colour(correlation: float) -> int:
    return theme.SAFE if correlation > 0.5 else theme.LOUD if correlation >= 0 else theme.WRONG
