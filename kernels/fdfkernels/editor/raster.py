"""Rasterise the display list, antialiased by each shape's signed distance.

The window is a grid of cells, each with a hash of the shapes that touch it. Only the cells whose
hash has changed are painted, so nothing else needs to know what a change affects.
"""

import math
from typing import NamedTuple

import numpy as np

from fdfkernels.editor import records
from fdfkernels.editor.records import Editor, Shape, address_of, layout_of, patch_at, shape_at
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd import view
from fdfkernels.numba_tools.simd.system import pointer
from fdfkernels.numba_tools.vocabulary import Array

_SHAPE_WORDS = records.SHAPE.itemsize // 8
_MIXER = 0x2545F4914F6CDD1D
_OPAQUE, _RED_AND_BLUE, _GREEN = 0xFF000000, 0xFF00FF, 0xFF00


class Clip(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@outline
def paint_changes(editor: Editor) -> None:
    """Repaint the cells that have changed, and list their rectangles in `damage`."""
    cell = max(editor.width, editor.height) // records.GRID + 1
    _hash_cells(editor, cell)
    _find_damage(editor, cell)
    pixels = view(pointer(editor.pixels), 0, np.uint32, (editor.height, editor.width))
    for n in range(editor.shape_count):
        shape = shape_at(editor, n)
        for k in range(editor.damage_count):
            area = editor.damage[k]
            left, right = max(area[0], shape.left) + 0, min(area[2], shape.right) + 0
            top, bottom = max(area[1], shape.top) + 0, min(area[3], shape.bottom) + 0
            if left < right and top < bottom:
                _paint(editor, pixels, shape, Clip(left, top, right, bottom))


@inline
def _hash_cells(editor: Editor, cell: int) -> None:
    hashes, count = editor.cells[0], editor.shape_count
    words = view(pointer(address_of(editor)), records.SHAPES_AT, np.int64, (count, _SHAPE_WORDS))
    hashes[:] = 0
    for n in range(count):
        shape, own = shape_at(editor, n), 1
        for k in range(_SHAPE_WORDS):
            own = _mixed(own, words[n, k])
        for row in range(shape.top // cell, (shape.bottom + cell - 1) // cell):
            for column in range(shape.left // cell, (shape.right + cell - 1) // cell):
                hashes[row, column] = _mixed(hashes[row, column], own)


@inline
def _mixed(state: int, word: int) -> int:
    product = (state ^ word) * _MIXER
    return product ^ (product >> 32 & 0xFFFFFFFF)


@inline
def _find_damage(editor: Editor, cell: int) -> None:
    now, painted = editor.cells[0], editor.cells[1]
    for row in range(records.GRID):
        start = 0
        for column in range(records.GRID + 1):
            if column < records.GRID and now[row, column] != painted[row, column]:
                painted[row, column] = now[row, column]
                continue
            if start < column:
                right, bottom = min(column * cell, editor.width), (row + 1) * cell
                _add_damage(editor, start * cell, row * cell, right, min(bottom, editor.height))
            start = column + 1


@inline
def _add_damage(editor: Editor, left: int, top: int, right: int, bottom: int) -> None:
    for k in range(editor.damage_count):
        above = editor.damage[k]
        if above[0] == left and above[2] == right and above[3] == top:
            above[3] = bottom
            return
    area = editor.damage[editor.damage_count]
    area[0], area[1], area[2], area[3] = left, top, right, bottom
    editor.damage_count += 1


@inline
def _paint(editor: Editor, pixels: Array, shape: Shape, clip: Clip) -> None:
    if shape.kind == records.BOX:
        _paint_box(pixels, shape, clip)
    elif shape.kind == records.ARC:
        _paint_arc(pixels, shape, clip)
    elif shape.kind == records.LINE:
        _paint_line(pixels, shape, clip)
    else:
        _paint_glyph(editor, pixels, shape, clip)


@outline
def _paint_box(pixels: Array, shape: Shape, clip: Clip) -> None:
    """Between the rounded corners, each row is filled with one colour and coverage."""
    inset = shape.radius + shape.edge / 2
    first = min(max(math.ceil(shape.x + inset), clip.left), clip.right)
    last = max(min(math.floor(shape.x2 - inset), clip.right), first)
    for y in range(clip.top, clip.bottom):
        share = (y + 0.5 - shape.y) / (shape.y2 - shape.y)
        row, colour = pixels[y], _blend(shape.colour, shape.lower_colour, share)
        for x in range(clip.left, first):
            row[x] = _over(row[x], colour, _alpha(colour, _box_coverage(shape, x, y)))
        _fill(row[first:last], colour, _alpha(colour, _box_coverage(shape, first, y)))
        for x in range(last, clip.right):
            row[x] = _over(row[x], colour, _alpha(colour, _box_coverage(shape, x, y)))


@inline
def _box_coverage(shape: Shape, x: int, y: int) -> float:
    across = max(shape.x - x - 0.5, x + 0.5 - shape.x2) + shape.radius
    down = max(shape.y - y - 0.5, y + 0.5 - shape.y2) + shape.radius
    distance = _length(across, down) if across > 0 and down > 0 else max(across, down)
    return 0.5 - (distance - shape.radius) / shape.edge


@inline
def _fill(span: Array, colour: int, alpha: int) -> None:
    if alpha == 256:
        for x in range(len(span)):
            span[x] = colour
    elif alpha:
        for x in range(len(span)):
            span[x] = _over(span[x], colour, alpha)


@outline
def _paint_arc(pixels: Array, shape: Shape, clip: Clip) -> None:
    """Mirror each pixel about the arc's midline. Past the arc's end, measure to the end point."""
    middle, half = (shape.x2 + shape.y2) / 2, abs(shape.y2 - shape.x2) / 2
    sine, cosine, end_x, end_y = math.sin(middle), math.cos(middle), math.sin(half), math.cos(half)
    for y in range(clip.top, clip.bottom):
        for x in range(clip.left, clip.right):
            right, up = x + 0.5 - shape.x, shape.y - y - 0.5
            distance = abs(_length(right, up) - shape.radius)
            if distance < shape.edge + 0.5:
                across, along = abs(right * cosine - up * sine), right * sine + up * cosine
                if across * end_y >= along * end_x:
                    distance = _length(across - end_x * shape.radius, along - end_y * shape.radius)
                _cover(pixels, x, y, shape.colour, shape.edge + 0.5 - distance)


@outline
def _paint_line(pixels: Array, shape: Shape, clip: Clip) -> None:
    run, rise = shape.x2 - shape.x, shape.y2 - shape.y
    per_square = 1 / max(run * run + rise * rise, 1e-9)
    for y in range(clip.top, clip.bottom):
        for x in range(clip.left, clip.right):
            right, down = x + 0.5 - shape.x, y + 0.5 - shape.y
            share = _saturated((right * run + down * rise) * per_square)
            distance = _length(right - share * run, down - share * rise)
            _cover(pixels, x, y, shape.colour, shape.radius + 0.5 - distance)


@outline
def _paint_glyph(editor: Editor, pixels: Array, shape: Shape, clip: Clip) -> None:
    patch, texel = patch_at(editor, shape.glyph), shape.edge
    start, size = layout_of(editor).atlas + patch.start, (patch.rows + 0, patch.columns + 0)
    field = view(pointer(editor.layout), start, np.uint8, size)
    for y in range(clip.top, clip.bottom):
        v = min(max((y + 0.5 - shape.y) / texel - 0.5, 0.0), patch.rows - 1.001)
        above, below, down = field[int(v)], field[int(v) + 1], v - int(v)
        for x in range(clip.left, clip.right):
            u = min(max((x + 0.5 - shape.x) / texel - 0.5, 0.0), patch.columns - 1.001)
            k, right = int(u), u - int(u)
            upper = above[k] * (1 - right) + above[k + 1] * right
            lower = below[k] * (1 - right) + below[k + 1] * right
            sample = upper + (lower - upper) * down
            inside = (sample - records.OUTLINE) / records.PER_TEXEL + shape.radius
            _cover(pixels, x, y, shape.colour, 0.5 + inside * texel)


@inline
def _cover(pixels: Array, x: int, y: int, colour: int, coverage: float) -> None:
    if coverage > 0:
        pixels[y, x] = _over(pixels[y, x], colour, _alpha(colour, coverage))


@inline
def _alpha(colour: int, coverage: float) -> int:
    """The colour's opacity times the coverage, from 0 to 256."""
    return int((colour >> 24) * _saturated(coverage) * (256 / 255) + 0.5)


@inline
def _over(under: int, colour: int, alpha: int) -> int:
    outer = (colour & _RED_AND_BLUE) * alpha + (under & _RED_AND_BLUE) * (256 - alpha) + 0x800080
    green = (colour & _GREEN) * alpha + (under & _GREEN) * (256 - alpha) + 0x8000
    return _OPAQUE | outer >> 8 & _RED_AND_BLUE | green >> 8 & _GREEN


@inline
def _blend(colour: int, other: int, share: float) -> int:
    weight = int(256 * _saturated(share))
    opacity = ((colour >> 24) * (256 - weight) + (other >> 24) * weight) >> 8
    return opacity << 24 | _over(colour, other, weight) & 0xFFFFFF


@inline
def _saturated(x: float) -> float:
    return min(max(x, 0.0), 1.0)


@inline
def _length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)
