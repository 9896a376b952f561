"""The kernels of `add_at`: each stage of an interpolation, transposed and in reverse order."""

import math

from fdfkernels.numba_tools.simd import LANES, fma, fold, load, narrow, store
from fdfkernels.numba_tools.vocabulary import Array

_WIDTH = 8


def scatter(y: Array, origin: int, positions: Array, values: Array, rows: Array) -> None:
    """Add each value times the taps that would read at its position. y[0] is at `origin`."""
    phases, taps, like = len(rows) - 1, rows.shape[1], narrow(y.dtype, _WIDTH)
    for n in range(len(positions)):
        if not -taps < positions[n] - origin < len(y) + taps:
            continue
        newer = math.ceil(positions[n])
        place, first = (newer - positions[n]) * phases, newer - origin - taps // 2
        row = min(int(place), phases - 1)
        below, above, share = rows[row], rows[row + 1], values[n] * (place - row)
        rest, start, stop = values[n] - share, max(-first, 0), min(taps, len(y) - first)
        while start + _WIDTH <= stop:
            total = fma(load(below, start, like), rest, load(y, first + start, like))
            store(y, first + start, fma(load(above, start, like), share, total))
            start += _WIDTH
        for k in range(start, stop):
            y[first + k] += rest * below[k] + share * above[k]


def add_halves(y: Array, halves: Array, fixed: Array) -> None:
    """y[n] += a symmetric filter of halves[n:]. `fixed` is its first half, of 48 taps or 64, and
    `halves` outlasts y by the whole filter and two vectors."""
    for n in range(0, len(y), 2 * LANES):
        sums = fold(halves, n, fixed, 0, 48) if len(fixed) == 48 else fold(halves, n, fixed, 0, 64)
        for first, total in ((n, sums[0]), (n + LANES, sums[1])):
            if first + LANES <= len(y):
                store(y, first, load(y, first, total) + total)
            else:
                for k in range(len(y) - first):
                    y[first + k] += total[k]
