"""The second stage, at any positions, and the third that a rising speed needs.

Positions count samples of the rings, from the frame `origin`.
"""

from collections.abc import Callable

import numpy as np

from fdfkernels.interpolation import Interpolator
from fdfkernels.interpolation.stages import locate_among, read_between
from fdfkernels.jit import inline
from fdfkernels.resampling.doubling import filtered
from fdfkernels.simd import LANES, fma, lane_numbers, load_frames, splat, store_frames
from fdfkernels.vocabulary import Array, Frames, Rings, Vector


def read_steadily(
    samples: Rings,
    halves: Rings,
    origin: int,
    course: tuple[float, float, int],
    filter: Interpolator,
    y: Frames,
) -> None:
    """y[n] lies at start + (first + n) step, for a `course` of (start, step, first)."""
    _read(_steady, samples, halves, origin, course, filter, y)


def read_along(
    samples: Rings,
    halves: Rings,
    origin: int,
    course: tuple[Frames, Array],
    filter: Interpolator,
    y: Frames,
) -> None:
    """y[n] lies at Σ weights[k] positions[n + k], for a `course` of (positions, weights)."""
    _read(_weighted, samples, halves, origin, course, filter, y)


@inline
def _steady(course: tuple[float, float, int], n: int, count: int) -> Vector:
    start, step, first = course
    frames = splat(first + n, np.float64)
    return fma(frames + lane_numbers(frames), step, start)


@inline
def _weighted(course: tuple[Frames, Array], n: int, count: int) -> Vector:
    positions, weights = course
    total = splat(0, np.float64)
    for k in range(len(weights)):
        total = fma(load_frames(positions, n + k, count, 0), weights[k], total)
    return total


@inline
def _read(
    position: Callable[..., Vector],
    samples: Rings,
    halves: Rings,
    origin: int,
    course: tuple,
    filter: Interpolator,
    y: Frames,
) -> None:
    """Each read is located a vector ahead, and once for all channels."""
    ahead = locate_among(samples[0], origin, -position(course, 0, min(LANES, len(y))))
    for n in range(0, len(y), LANES):
        here, then = ahead, n + LANES
        if then < len(y):
            ahead = locate_among(
                samples[0], origin, -position(course, then, min(LANES, len(y) - then))
            )
        for channel in range(y.shape[1]):
            heard = read_between(samples[channel], halves[channel], here, filter)
            store_frames(y, n, min(LANES, len(y) - n), channel, heard)


def decimate(rings: Rings, first: int, taps: Array, y: Frames) -> None:
    """y is the sum of each phase's ring through its row of taps, from the frame `first` on."""
    for channel in range(y.shape[1]):
        for n in range(0, len(y), LANES):
            total = splat(0, y.dtype)
            for phase in range(len(taps)):
                total = total + filtered(rings[phase, channel], first + n, taps[phase])
            store_frames(y, n, min(LANES, len(y) - n), channel, total)
