"""The fractional write into an array."""

import math
from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.compiler.jit import entry_point, inline
from fdfkernels.compiler.simd import fma, load, local_array, narrow, store
from fdfkernels.compiler.vocabulary import Array, Compiled

_WIDTH = 8
_BATCH, _PARTS = 16_384, 128


def scatter(y: Array, positions: Array, values: Array, rows: Array) -> None:
    """Add to y each value times the taps that would read at its position.

    A long filter's table outgrows the cache, so those that need the same part of it go together.
    """
    latest, before = local_array(np.int32, _PARTS), local_array(np.int32, _BATCH)
    for start in range(0, len(positions), _BATCH):
        for part in range(_PARTS):
            latest[part] = -1
        for n in range(min(_BATCH, len(positions) - start)):
            position = positions[start + n]
            if -rows.shape[1] < position < len(y) + rows.shape[1]:
                part = int((math.ceil(position) - position) * _PARTS) & (_PARTS - 1)
                before[n], latest[part] = latest[part], n
        for n in latest:
            while n >= 0:
                _add(y, positions[start + n], values[start + n], rows)
                n = before[n]


@inline
def _add(y: Array, position: float, value: float, rows: Array) -> None:
    phases, taps, like = len(rows) - 1, rows.shape[1], narrow(y.dtype, _WIDTH)
    newer = math.ceil(position)
    place, first = (newer - position) * phases, newer - taps // 2
    row = min(int(place), phases - 1)
    below, above, share = rows[row], rows[row + 1], value * (place - row)
    rest, start, stop = value - share, max(-first, 0), min(taps, len(y) - first)
    while start + _WIDTH <= stop:
        total = fma(load(below, start, like), rest, load(y, first + start, like))
        store(y, first + start, fma(load(above, start, like), share, total))
        start += _WIDTH
    for k in range(start, stop):
        y[first + k] += rest * below[k] + share * above[k]


@cache
def scatter_kernel(dtype: np.dtype) -> Compiled:
    sample, reals = from_dtype(dtype), types.Array(types.float64, 1, "A", readonly=True)
    return entry_point(scatter, types.void(sample[::1], reals, reals, sample[:, ::1]))
