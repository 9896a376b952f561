"""The resampler's second stage, which interpolates, and the decimator that a high speed needs.

Positions count samples of the rings, from the frame `origin`.
"""

import math
from collections.abc import Callable

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator, polyphase, stages
from fdfkernels.dsp.interpolation.polyphase import BATCH, LOCATION_WORDS
from fdfkernels.dsp.interpolation.stages import FINE_SIDE, ROW, SIDE
from fdfkernels.dsp.resampling.fft import GROUP, Complex, Tables, convolve_in_place, get, put
from fdfkernels.dsp.ring_buffer import place
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES
from fdfkernels.numba_tools.vocabulary import Array, Frames, Rings, Vector


@inline
def _steady(time_map: tuple[float, float, int], n: int, count: int) -> Vector:
    """Frame n lies at start + (first + n) step."""
    start, step, first = time_map
    frames = simd.splat(first + n, np.float64)
    return simd.fma(frames + simd.lane_numbers(frames), step, start)


@inline
def _weighted(time_map: tuple[Frames, Array], n: int, count: int) -> Vector:
    """Frame n lies at Σ weights[k] positions[n + k]."""
    positions, weights = time_map
    total = simd.splat(0, np.float64)
    for k in range(len(weights)):
        total = simd.fma(simd.load_frames(positions, n + k, count, 0), weights[k], total)
    return total


def _reader(position: Callable[..., Vector]) -> Callable[..., None]:
    """The kernel that interpolates all channels at the positions that this function gives."""

    def read(
        samples: Rings, halves: Rings, origin: int, time_map: tuple, filter: Interpolator, y: Frames
    ) -> None:
        saved = simd.local_array(np.float64, LOCATION_WORDS)
        for first in range(0, len(y), BATCH):
            stop = min(first + BATCH, len(y))
            for n in range(first, stop, LANES):
                positions = position(time_map, n, min(LANES, stop - n))
                location = stages.locate_among(samples[0], origin, -positions, filter)
                polyphase.save_location(saved, n - first, location, y.dtype)
            for n in range(first, stop, LANES):
                here = polyphase.saved_location(saved, n - first, y.dtype)
                for channel in range(y.shape[1]):
                    values = stages.read_between(samples[channel], halves[channel], here, filter)
                    simd.store_frames(y, n, min(LANES, stop - n), channel, values)

    return read


read_steadily, read_along = _reader(_steady), _reader(_weighted)


def read_periodically(
    samples: Rings,
    halves: Rings,
    origin: int,
    time_map: tuple[int, int, Array],
    rows: Array,
    y: Frames,
) -> None:
    """Interpolate at a rational ratio, whose positions repeat, with precomputed taps.

    A `time_map` is the first output's phase, the samples in a period, and each phase's start.
    Both the starts and their `rows` of taps go on for a vector past the period.
    """
    phase, advance, offsets = time_map
    row = len(rows) // len(offsets)
    period = len(offsets) - LANES
    ahead = place(samples[0], simd.load_vector(offsets, phase) + origin)
    for n in range(0, len(y), LANES):
        starts, taps = ahead, rows[phase * row :]
        phase += LANES
        if phase >= period:
            phase, origin = phase - period, origin + advance
        ahead = place(samples[0], simd.load_vector(offsets, phase) + origin)
        for channel in range(y.shape[1]):
            signals = samples[channel], halves[channel]
            if row == ROW:
                values = simd.convolve(signals, starts, taps, None, None, SIDE)
            else:
                values = simd.convolve(signals, starts, taps, None, None, FINE_SIDE)
            simd.store_frames(y, n, min(LANES, len(y) - n), channel, values)


def read_stretched(
    x: Frames, positions: Array, speeds: Array, cubics: Array, phases: int, y: Array
) -> None:
    """Add to y[n] the signal at positions[n], without what lies above 1 / speeds[n] of Nyquist.

    `cubics` is half the impulse response, in `phases` pieces a sample. x must cover its reach.
    """
    for n in range(len(positions)):
        step = phases / speeds[n]
        reach = (len(cubics) - 1) / step
        first = max(0, math.ceil(positions[n] - reach))
        stop = min(len(x), math.floor(positions[n] + reach) + 1)
        for channel in range(x.shape[1]):
            total = 0.0
            for k in range(first, stop):
                place = abs(k - positions[n]) * step
                piece = int(place)
                t = place - piece
                odd = cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3])
                total += (cubics[piece, 0] + t * odd) * x[k, channel]
            y[n, channel] += total / speeds[n]


def tabulate(inputs: int, outputs: int, filter: Interpolator, starts: Array, rows: Array) -> None:
    """Precompute the starts and taps of `read_periodically`, for the ratio inputs / outputs."""
    for n in range(len(starts)):
        m, d = divmod(-n * inputs, outputs)
        starts[n] = -m - (stages.side(filter) >> 1)
        stages.hold_between(rows[2 * n * stages.side(filter) :], d / outputs, filter)


def accumulate(positions: Array, first: int) -> None:
    """From `first` on, replace speeds by their running sum, with compensated rounding."""
    total, lost = positions[first - 1], 0.0
    for n in range(first, len(positions)):
        before, total = total, total + positions[n]
        lost += positions[n] - (total - before)
        positions[n] = total + lost


def pick(samples: Rings, halves: Rings, first: int, step: int, y: Frames) -> None:
    """Copy y[n] from (first + n) step half-samples after the start: no interpolation is needed."""
    for channel in range(y.shape[1]):
        for parity in range(2):
            position = (first + parity) * step
            ring, frame = halves[channel] if position & 1 else samples[channel], position >> 1
            for n in range(parity, len(y), 2):
                # An unsigned index is not tested for counting from the end: twice as fast.
                y[np.uintp(n), np.uintp(channel)] = ring[np.uintp(place(ring, frame))]
                frame += step


def add_decimated(reads: Rings, hop: int, z: Array, tables: Tables, sums: Rings) -> None:
    """Add two phases' shares of a low-pass to each channel's sums, by one FFT for each hop.

    With the reads as a + j b and their filters as f - j g, the real part is a * f + b * g.
    """
    like, groups = simd.narrow(z.dtype, GROUP), len(z) // (2 * GROUP)
    for channel in range(len(sums)):
        a, b, y = reads[channel, 0], reads[channel, 1], sums[channel]
        for start in range(0, len(y), hop):
            for group in range(groups):
                n = start + group * GROUP
                put(z, group, Complex(simd.load(a, n, like), simd.load(b, n, like)))
            convolve_in_place(z, *tables)
            for group in range(hop // GROUP):
                n = start + group * GROUP
                simd.store(y, n, simd.load(y, n, like) + get(z, groups - hop // GROUP + group).re)
