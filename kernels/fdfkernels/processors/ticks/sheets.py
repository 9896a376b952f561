"""What `parts.sheets` does: eight rows of LANES frames in one value, which LLVM splits by rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator, locate
from fdfkernels.dsp.ring_buffer import place, write_vector
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import (
    LANES,
    cast,
    clamp,
    convolve,
    fma,
    lane_numbers,
    load,
    load_vector,
    local_array,
    narrow,
    select,
    splat,
    store,
    swapped,
)
from fdfkernels.numba_tools.simd.shuffles import each_repeated, later
from fdfkernels.numba_tools.vocabulary import DType, Record, Ring, Vector
from fdfkernels.processors.ticks.lanes import APART, SILENT, load_lanes

_ROWS = 8
_CELLS, _ENDS = _ROWS * LANES, 2 * _ROWS


def sheet_code(
    sample: DType,
    is_sixteen: bool,
    is_open: bool,
    opened: Callable[[Record], tuple[Ring, Interpolator]],
    read_any: Callable[[Ring, int, float, Interpolator], float],
) -> dict[str, Any]:
    @inline
    def sheet_of(x: Vector) -> Vector:
        return each_repeated(cast(x, sample), LANES)

    @inline
    def sheet_at(line: Record, ticks: Vector, reach: float, stride: int) -> Vector:
        ring, cells = opened(line)[0], local_array(sample, _CELLS)
        m = cast(_behind_newest(line, ticks, reach), np.int32)
        starts = place(ring, (line._written - LANES) - m - lane_numbers(m) * stride)
        for k in range(_ROWS):
            store(cells, k * LANES, load_vector(ring, starts[k]))
        return load(cells, 0, narrow(sample, _CELLS))

    @inline
    def read_sheet(line: Record, old: Vector, new: Vector, reach: float, stride: int) -> Vector:
        ring = opened(line)[0]
        cells, ends = local_array(sample, _CELLS), local_array(np.float64, _ENDS)
        store(ends, 0, _behind_newest(line, old, reach))
        store(ends, _ROWS, _behind_newest(line, new, reach))
        way = (lane_numbers(splat(0, np.float64)) + 1) * (1 / LANES)
        for k in range(_ROWS):
            frame = line._written - LANES + k * stride * APART
            first, last = ends[k], ends[_ROWS + k]
            if first == last and int(last) == last:
                heard = load_vector(ring, place(ring, frame - int(last)))
            else:
                heard = read_row(line, frame, fma(way, last - first, first))
            store(cells, k * LANES, heard)
        return load(cells, 0, narrow(sample, _CELLS))

    @inline
    def read_row(line: Record, frame: int, delay: Vector) -> Vector:
        ring, filter = opened(line)
        if is_sixteen:  # noqa: SIM102 (numba drops a branch on one constant)
            if not is_open or line._usual_taps == 16:
                known = Interpolator(16 + 0, filter.phases, filter.cutoff, filter.coefficients)
                starts, rows, blends = locate(ring, frame, delay, known)
                return convolve((ring,), starts, filter.coefficients, rows, blends, 16)
        row = local_array(sample, LANES)
        for n in range(LANES):
            row[n] = read_any(ring, frame + n, delay[n], filter)
        return load_vector(row, 0)

    @inline
    def write_sheet(line: Record, x: Vector, first: int, rows: int, stride: int) -> None:
        ring, cells = opened(line)[0], local_array(sample, _CELLS)
        store(cells, 0, select(abs(x) < SILENT, 0, x))
        for k in range(rows):
            write_vector(ring, line._written - k * stride, load_vector(cells, (first + k) * LANES))
        line._written += LANES
        line._is_fresh = 1

    @inline
    def one_poles(x: Vector, poles: Vector, carried: Vector) -> tuple[Vector, Vector]:
        """Each row's recursion, in four doublings of its reach. Also each row's last output."""
        pole, cells = sheet_of(poles), local_array(sample, _CELLS)
        is_first = lane_numbers(narrow(np.int32, _CELLS)) & (LANES - 1) == 0
        y = fma(x, sheet_of(1 - poles), select(is_first, sheet_of(poles * carried), 0))
        y, pole = fma(later(y, 1), pole, y), pole * pole
        y, pole = fma(later(y, 2), pole, y), pole * pole
        y, pole = fma(later(y, 4), pole, y), pole * pole
        y = fma(later(y, 8), pole, y)
        store(cells, 0, y)
        last = local_array(np.float64, _ROWS)
        for k in range(_ROWS):
            last[k] = cells[k * LANES + LANES - 1]
        return y, select(abs(load_lanes(last)) < SILENT, 0, load_lanes(last))

    functions = sheet_of, sheet_at, read_sheet, write_sheet, one_poles, mix_rows
    return {function.__name__: function for function in functions}


@inline
def _behind_newest(line: Record, ticks: Vector, reach: float) -> Vector:
    return clamp(ticks + (line._is_fresh - 1) * LANES, 0, reach)


@inline
def mix_rows(x: Vector) -> Vector:
    return _butterflies(_butterflies(_butterflies(x, LANES), 2 * LANES), 4 * LANES) * _ROWS**-0.5


@inline
def _butterflies(x: Vector, distance: int) -> Vector:
    is_first = lane_numbers(narrow(np.int32, _CELLS)) & distance == 0
    return select(is_first, x, -x) + swapped(x, distance)
