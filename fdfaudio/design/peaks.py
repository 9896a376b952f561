"""Finding the peak of a frequency response, however narrow."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdfaudio.design.checks import Array

_POINTS_PER_TAP = 32
_RESONANCE_STEP = 0.06
_ZOOMS = 5


def frequency_grid(taps: int, poles: ArrayLike = ()) -> Array:
    """Frequencies from 0 to π that resolve an FIR's ripples and each s-plane pole's resonance."""
    even = np.linspace(0, np.pi, _POINTS_PER_TAP * max(taps, 16) + 1)
    # A resonance is sampled in steps proportional to the distance from its pole,
    # out to where the even steps are as fine.
    reach = even[1] / _RESONANCE_STEP
    parts = [even]
    for pole in np.unique(np.asarray(poles, dtype=complex)):
        width = -pole.real
        if pole.imag >= 0 and width < reach:
            steps = math.ceil(math.asinh(reach / width) / _RESONANCE_STEP)
            around = pole.imag + width * np.sinh(_RESONANCE_STEP * np.arange(-steps, steps + 1))
            parts.append(abs(np.angle(np.exp(1j * around))))  # where sampling folds it to
    return np.unique(np.concatenate(parts).round(13))


def trapezoid_widths(grid: Array) -> Array:
    """Each point's weight in an integral over the grid."""
    return np.convolve(np.diff(grid), [0.5, 0.5])


def local_maxima(values: Array) -> NDArray[np.intp]:
    """The indices of the values that no neighbour exceeds, the two ends included."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


def peak(function: Callable[[Array], Array], grid: Array) -> float:
    """The function's maximum, refined between the grid's points around its highest peaks."""
    values = function(grid)
    tops = local_maxima(values)
    tops = tops[values[tops] >= 0.9 * values.max()]
    tops = tops[np.argsort(values[tops])[-256:]]
    low, high = grid[np.maximum(tops - 1, 0)], grid[np.minimum(tops + 1, len(grid) - 1)]
    highest = values.max()
    for _ in range(_ZOOMS):
        points = np.linspace(low, high, 7)
        values = function(points)
        best, step = np.choose(values.argmax(axis=0), points), (high - low) / 6
        low, high = np.maximum(low, best - step), np.minimum(high, best + step)
        highest = max(highest, values.max())
    return float(highest)
