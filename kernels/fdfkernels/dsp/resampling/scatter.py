"""The fractional write into an array."""

import math
from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.compiler.jit import entry_point
from fdfkernels.compiler.simd import fma, load, narrow, store
from fdfkernels.compiler.vocabulary import Array, Compiled

_WIDTH = 8


def scatter(y: Array, positions: Array, values: Array, rows: Array) -> None:
    """Add to y each value times the taps that would read at its position."""
    phases, taps, like = len(rows) - 1, rows.shape[1], narrow(y.dtype, _WIDTH)
    for n in range(len(positions)):
        newer = math.ceil(positions[n])
        place, first = (newer - positions[n]) * phases, newer - taps // 2
        row = min(int(place), phases - 1)
        below, above = rows[row], rows[row + 1]
        share = values[n] * (place - row)
        rest, start, stop = values[n] - share, max(-first, 0), min(taps, len(y) - first)
        while start + _WIDTH <= stop:
            total = fma(load(below, start, like), rest, load(y, first + start, like))
            store(y, first + start, fma(load(above, start, like), share, total))
            start += _WIDTH
        for k in range(start, stop):
            y[first + k] += rest * below[k] + share * above[k]


@cache
def scatter_kernel(dtype: np.dtype) -> Compiled:
    sample, reals = from_dtype(dtype), types.float64[::1]
    return entry_point(scatter, types.void(sample[::1], reals, reals, sample[:, ::1]))
