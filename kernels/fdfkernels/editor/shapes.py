"""The display list: shapes are added in points, from back to front, and kept in pixels."""

import math

import numpy as np

from fdfkernels.editor import records
from fdfkernels.editor.records import Editor, Shape, patch_at, shape_at
from fdfkernels.numba_tools.jit import inline, outline


@outline
def box(
    editor: Editor, x: float, y: float, w: float, h: float, radius: float, top: int, bottom: int
) -> None:
    """A rounded rectangle, snapped to pixels, with a gradient from colour `top` to `bottom`."""
    left, upper = snapped(editor, x), snapped(editor, y)
    right, lower = max(snapped(editor, x + w), left + 1), max(snapped(editor, y + h), upper + 1)
    shape = _add(editor, records.BOX, left, upper, right, lower, 0.0, top)
    shape.radius, shape.lower_colour = radius * editor.scale, bottom


@outline
def framed(
    editor: Editor, x: float, y: float, w: float, h: float, edge: int, top: int, bottom: int
) -> None:
    box(editor, x, y, w, h, 5.0, edge, edge)
    box(editor, x + 1, y + 1, w - 2, h - 2, 4.0, top, bottom)


@outline
def disc(editor: Editor, x: float, y: float, radius: float, top: int, bottom: int) -> None:
    x, y, radius = x * editor.scale, y * editor.scale, radius * editor.scale
    shape = _add(editor, records.BOX, x - radius, y - radius, x + radius, y + radius, 1.0, top)
    shape.radius, shape.lower_colour = radius, bottom


@outline
def glow(
    editor: Editor, x: float, y: float, w: float, h: float, radius: float, blur: float, colour: int
) -> None:
    """A rounded rectangle with a soft edge: a shadow, or a light."""
    k = editor.scale
    shape = _add(editor, records.BOX, x * k, y * k, (x + w) * k, (y + h) * k, blur * k / 2, colour)
    shape.radius, shape.edge = radius * k, blur * k


@outline
def line(
    editor: Editor, x: float, y: float, x2: float, y2: float, width: float, colour: int
) -> None:
    k = editor.scale
    shape = _add(editor, records.LINE, x * k, y * k, x2 * k, y2 * k, width * k / 2 + 1, colour)
    shape.radius = width * k / 2


@outline
def arc(
    editor: Editor, x: float, y: float, r: float, start: float, end: float, w: float, colour: int
) -> None:
    """An arc of radius `r` and width `w`. Its angles are radians, clockwise from the top."""
    k = editor.scale
    shape = _add(editor, records.ARC, x * k, y * k, x * k, y * k, (r + w / 2) * k + 1, colour)
    shape.x2, shape.y2, shape.radius, shape.edge = start, end, r * k, w * k / 2


@inline
def glyph(
    editor: Editor, number: int, x: float, y: float, size: float, weight: float, colour: int
) -> None:
    """A glyph at (x, y), on the baseline. `weight` thickens its strokes, in texels."""
    patch, texel = patch_at(editor, number), size * editor.scale / records.EM
    if patch.rows:
        left, top = x * editor.scale + patch.left * texel, snapped(editor, y) + patch.top * texel
        right, bottom = left + patch.columns * texel, top + patch.rows * texel
        shape = _add(editor, records.GLYPH, left, top, right, bottom, 0.0, colour)
        shape.glyph, shape.radius, shape.edge = number, weight, texel


@inline
def faded(colour: int, opacity: float) -> int:
    return colour & 0xFFFFFF | int(255 * min(max(opacity, 0.0), 1.0)) << 24


@inline
def snapped(editor: Editor, points: float) -> float:
    return np.floor(points * editor.scale + 0.5)


@outline
def _add(
    editor: Editor, kind: int, x: float, y: float, x2: float, y2: float, reach: float, colour: int
) -> Shape:
    """Append a shape, whose bounding box extends `reach` pixels beyond its two corners."""
    shape = shape_at(editor, min(editor.shape_count, records.MOST_SHAPES - 1))
    editor.shape_count = min(editor.shape_count + 1, records.MOST_SHAPES)
    shape.kind, shape.glyph, shape.colour, shape.lower_colour = kind, 0, colour, colour
    shape.x, shape.y, shape.x2, shape.y2, shape.radius, shape.edge = x, y, x2, y2, 0.0, 1.0
    shape.left = max(math.floor(min(x, x2) - reach), 0)
    shape.top = max(math.floor(min(y, y2) - reach), 0)
    shape.right = min(math.ceil(max(x, x2) + reach), editor.width)
    shape.bottom = min(math.ceil(max(y, y2) + reach), editor.height)
    return shape
