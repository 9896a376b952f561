"""What `parts.lanes` does: eight numbers in one vector, and eight reads of a ring at once.

A bank's eight lines share one ring, in which each writes `stride` frames behind the one before.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from fdfkernels.compiler.classes.mistakes import AuthorsCompiler
from fdfkernels.dsp.interpolation import Interpolator, locate
from fdfkernels.dsp.ring_buffer import MIRROR, place, write_sample
from fdfkernels.numba_tools.jit import OPTIONS, inline
from fdfkernels.numba_tools.simd import (
    LANES,
    cast,
    clamp,
    convolve,
    every,
    exp,
    floor,
    lane_numbers,
    load,
    local_array,
    narrow,
    select,
    splat,
    sqrt,
    store,
    swapped,
)
from fdfkernels.numba_tools.simd.access import scatter
from fdfkernels.numba_tools.vocabulary import Array, DType, Record, Ring, Vector

_EIGHT = 8
# In any ring, this many frames later is one earlier. So a bank's lines number their frames apart,
# and none takes the halves that another has left.
APART = 2**32 - 1
SILENT = 1e-20  # a bank zeroes what is quieter as it writes, since only its first line is flushed


def lane_code(
    sample: DType,
    is_sixteen: bool,
    is_open: bool,
    opened: Callable[[Record], tuple[Ring, Interpolator]],
    read_any: Callable[[Ring, int, float, Interpolator], float],
) -> dict[str, Any]:
    @inline
    def read_lanes(line: Record, ticks: Vector, reach: float, stride: int) -> Vector:
        ring, filter = opened(line)
        delay, newest = _behind_newest(line, ticks, reach), line._written - 1
        if is_sixteen:  # noqa: SIM102 (numba drops a branch on one constant)
            if not is_open or line._usual_taps == 16:
                known = Interpolator(16 + 0, filter.phases, filter.cutoff, filter.coefficients)
                starts, rows, blends = locate(ring, newest, delay, known)
                # `locate` takes the lanes for one frame after another.
                starts = place(ring, starts - LANES - lane_numbers(starts) * (1 + stride))
                heard = convolve((ring,), starts, filter.coefficients, rows, blends, 16)
                return cast(heard, np.float64)
        each = local_array(np.float64, _EIGHT)
        for k in range(_EIGHT):
            each[k] = read_any(ring, newest + k * stride * APART, delay[k], filter)
        return load_lanes(each)

    @inline
    def write_lanes(line: Record, x: Vector, stride: int) -> None:
        ring, samples = opened(line)[0], cast(select(abs(x) < SILENT, 0, x), sample)
        places = place(ring, line._written - lane_numbers(narrow(np.int32, _EIGHT)) * stride)
        if every(places >= LANES + MIRROR):
            scatter(ring, places, samples)
        else:
            for k in range(_EIGHT):
                write_sample(ring, line._written - k * stride, samples[k])
        line._written += 1
        line._is_fresh = 1

    reads = (read_lanes, write_lanes, lanes_of, keep_lanes, in_lanes, total)
    names = {function.__name__: function for function in reads}
    return names | {"exp": exp, "sqrt": sqrt, "floor": floor, "clamp": clamp, "every": every}


@inline
def _behind_newest(line: Record, ticks: Vector, reach: float) -> Vector:
    return clamp(ticks + (line._is_fresh - 1), 0, reach + (line._is_fresh - 1))


@inline
def load_lanes(values: Array) -> Vector:
    return load(values, 0, narrow(np.float64, _EIGHT))


def lanes_of(values: Any) -> Vector:
    """Eight numbers, from a tuple or an array."""
    raise NotImplementedError("this exists only in a tick")


@overload(lanes_of, jit_options=OPTIONS | {"forceinline": True, "boundscheck": True}, strict=False)
def _lanes_of(values: Any) -> Any:
    if getattr(values, "count", getattr(values, "nitems", _EIGHT)) != _EIGHT:
        raise AuthorsCompiler.refusal("lanes hold eight numbers, no more and no fewer")
    if isinstance(values, types.NestedArray) and values.dtype == types.float64:
        return lambda values: load_lanes(values)

    def converted(values: Any) -> Vector:
        each = local_array(np.float64, _EIGHT)
        for k in range(_EIGHT):
            each[k] = values[k]
        return load_lanes(each)

    return converted


@inline
def keep_lanes(values: Array, x: Vector) -> None:
    store(values, 0, x)


@inline
def in_lanes(x: float) -> Vector:
    return splat(x, narrow(np.float64, _EIGHT))


@inline
def total(x: Vector) -> float:
    x = x + swapped(x, 4)
    x = x + swapped(x, 2)
    return x[0] + x[1]
