"""A resampler's second stage: interpolating the upsampled input along a time map.

Each reader fills y, or only its start, from output frame `first` on, and returns how many frames.
"""

import math
from functools import cache, lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned_zeros
from fdfaudio.filters.variable_fir import lagrange_taps
from fdfaudio.resampling.lowpass import Quality, fft_tables
from fdfaudio.resampling.oversampling import DoubledHistory
from fdfaudio.resampling.time_maps import TimeMap, Varying
from fdfkernels.dsp.resampling import reading
from fdfkernels.dsp.resampling.doubling import HALVES, SAMPLES
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.numba_tools.simd import LANES

_GRID = 1 << 16  # frames from one exact position to the next
_LONGEST_PERIOD = 2048
_LENGTH = 2048  # of the second low-pass's FFT
_HOPS_AT_ONCE = 12


def read(history: DoubledHistory, time_map: TimeMap, first: int, y: np.ndarray) -> int:
    if isinstance(time_map, Varying):
        _read_along(history, *time_map.positions(first, first + len(y)), np.ones(1), y)
        return len(y)
    rings, (inputs, outputs) = history.rings, time_map.step.as_integer_ratio()
    shared = math.gcd(inputs, history.spacing)
    inputs, outputs = inputs // shared, outputs * history.spacing // shared  # in the rings' samples
    if time_map.frame == 0 and outputs <= 2:
        halves = 2 * inputs // outputs
        compiled(reading.pick, y.dtype)(rings[SAMPLES], rings[HALVES], first, halves, y)
        return len(y)
    if time_map.frame == 0 and outputs <= _LONGEST_PERIOD:
        advance, starts, rows = _period(inputs, outputs, history.quality, y.dtype)
        laps, phase = divmod(first, len(starts) - LANES)
        kernel = compiled(reading.read_periodically, y.dtype)
        kernel(rings[SAMPLES], rings[HALVES], laps * advance, (phase, advance, starts), rows, y)
        return len(y)
    past_grid = (first - time_map.frame) % _GRID
    origin, start = divmod(time_map.at(first - past_grid) / history.spacing, 1)
    line, y = (float(start), time_map.fastest / history.spacing, past_grid), y[: _GRID - past_grid]
    kernel = compiled(reading.read_steadily, y.dtype)
    kernel(rings[SAMPLES], rings[HALVES], origin, line, history.quality.second_stage(y.dtype), y)
    return len(y)


def read_and_decimate(
    history: DoubledHistory, time_map: TimeMap, first: int, y: np.ndarray, phases: int
) -> int:
    """Interpolate `phases` times per output frame, then low-pass and decimate."""
    lag, lead = history.quality.lag, history.quality.lead
    hop = _LENGTH - 2 * lag
    hops = min(math.ceil(len(y) / hop), max(1, _HOPS_AT_ONCE // y.shape[1]))
    count = min(len(y), hops * hop)
    whole, offsets = time_map.positions(first - lag - 1, first + count + lead)
    reads = np.zeros((y.shape[1], 2, hops * hop + 2 * lag), y.dtype)
    sums = np.zeros((y.shape[1], hops * hop), y.dtype)
    z, add = aligned_zeros((2 * _LENGTH,), y.dtype), compiled(reading.add_decimated, y.dtype)
    for cubics, tables in _pairs_of_phases(phases, history.quality, y.dtype):
        for part, weights in enumerate(cubics):
            _read_along(history, whole, offsets, weights, reads[:, part, : count + 2 * lag].T)
        add(reads, hop, z, tables, sums)
    y[:count] = sums[:, :count].T
    return count


def _read_along(
    history: DoubledHistory, whole: int, offsets: np.ndarray, weights: np.ndarray, y: np.ndarray
) -> None:
    rings, (origin, rest) = history.rings, divmod(whole, history.spacing)
    positions = offsets if history.spacing == 1 else (offsets + rest) / history.spacing
    weighted, kernel = (positions[:, None], weights), compiled(reading.read_along, y.dtype)
    table = history.quality.second_stage(y.dtype)
    kernel(rings[SAMPLES], rings[HALVES], origin, weighted, table, y)


@lru_cache(16)
def _period(
    inputs: int, outputs: int, quality: Quality, dtype: np.dtype
) -> tuple[int, np.ndarray, np.ndarray]:
    """Precomputed offsets and taps for one period of a rational ratio."""
    laps = math.ceil(LANES / outputs)
    starts = np.empty(laps * outputs + LANES, np.int32)
    rows = aligned_zeros((len(starts) * 2 * quality.side,), dtype)
    compiled(reading.tabulate, dtype)(inputs, outputs, quality.second_stage(dtype), starts, rows)
    return laps * inputs, starts, rows


@cache
def _pairs_of_phases(phases: int, quality: Quality, dtype: np.dtype) -> list[tuple]:
    """For each two phases: the cubic weights that give their positions, and a low-pass."""
    shifts = np.arange(phases) / phases
    cubics = lagrange_taps(1 + shifts, 4)
    time = np.arange(-quality.lag, quality.lag + 1) - shifts[:, None]
    taps = quality.lowpass.impulse_response(time) / phases
    taps = np.vstack([taps, np.zeros_like(taps[0])])
    return [
        (cubics[n : n + 2], fft_tables(taps[n] - 1j * taps[n + 1], _LENGTH, dtype))
        for n in range(0, phases, 2)
    ]
