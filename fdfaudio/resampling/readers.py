"""Ways to read a doubled history along a course.

Each fills y from the output's frame `first` on, or only the start of y, and returns how far it got.
"""

import math
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned_zeros
from fdfaudio.filters import interpolator, samples_then_halves
from fdfaudio.filters.table import FilterTable, between
from fdfaudio.filters.variable_fir import lagrange_taps
from fdfaudio.resampling import lowpass
from fdfaudio.resampling.courses import Steady, Varying
from fdfaudio.resampling.oversampling import DoubledHistory
from fdfkernels.compiler.simd import LANES
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.interpolation.stages import ROW, SIDE
from fdfkernels.dsp.resampling import reading
from fdfkernels.dsp.resampling.doubling import HALVES, SAMPLES
from fdfkernels.dsp.resampling.entries import compiled

_GRID = 1 << 16  # frames from one exact position to the next
_LONGEST_PERIOD = 1024
_LAG = LANES * math.ceil(lowpass.REACH / LANES)  # of the second low-pass
_LENGTH = 2048  # of its FFT
_HOP = _LENGTH - 2 * _LAG
_HOPS_AT_ONCE = 12
LEAD = _LAG + 2  # frames of the course that it needs on either side of an output


@cache
def second_stage(dtype: np.dtype) -> Interpolator:
    return interpolator("transparent", dtype)


def read(history: DoubledHistory, course: Steady | Varying, first: int, y: np.ndarray) -> int:
    if isinstance(course, Varying):
        _read_along(history, *course.stretch(first, first + len(y)), np.ones(1), y)
        return len(y)
    rings, step = history.rings, course.step
    if course.frame == 0 and (halves := 2 * step / history.spacing).denominator == 1:
        compiled(reading.pick, y.dtype)(rings[SAMPLES], rings[HALVES], first, int(halves), y)
        return len(y)
    if course.frame == 0 and step.denominator <= _LONGEST_PERIOD:
        advance, starts, rows = _period(*step.as_integer_ratio(), history.spacing, y.dtype)
        laps, phase = divmod(first, len(starts) - LANES)
        kernel = compiled(reading.read_periodically, y.dtype)
        kernel(rings[SAMPLES], rings[HALVES], laps * advance, (phase, advance, starts), rows, y)
        return len(y)
    past_grid = (first - course.frame) % _GRID
    origin, start = divmod(course.at(first - past_grid) / history.spacing, 1)
    line, y = (float(start), course.fastest / history.spacing, past_grid), y[: _GRID - past_grid]
    kernel = compiled(reading.read_steadily, y.dtype)
    kernel(rings[SAMPLES], rings[HALVES], origin, line, second_stage(y.dtype), y)
    return len(y)


def read_and_decimate(
    history: DoubledHistory, course: Steady | Varying, first: int, y: np.ndarray, phases: int
) -> int:
    """Read several times for each frame, and come down through a second low-pass."""
    hops = min(math.ceil(len(y) / _HOP), max(1, _HOPS_AT_ONCE // y.shape[1]))
    count = min(len(y), hops * _HOP)
    whole, offsets = course.stretch(first - _LAG - 1, first + count + LEAD)
    reads = np.zeros((y.shape[1], 2, hops * _HOP + 2 * _LAG), y.dtype)
    sums = np.zeros((y.shape[1], hops * _HOP), y.dtype)
    z, add = aligned_zeros((2 * _LENGTH,), y.dtype), compiled(reading.add_decimated, y.dtype)
    for cubics, tables in _pairs_of_phases(phases, y.dtype):
        for part, weights in enumerate(cubics):
            _read_along(history, whole, offsets, weights, reads[:, part, : count + 2 * _LAG].T)
        add(reads, _HOP, z, *tables, sums)
    y[:count] = sums[:, :count].T
    return count


def _read_along(
    history: DoubledHistory, whole: int, offsets: np.ndarray, weights: np.ndarray, y: np.ndarray
) -> None:
    rings, (origin, rest) = history.rings, divmod(whole, history.spacing)
    positions = offsets if history.spacing == 1 else (offsets + rest) / history.spacing
    course, kernel = (positions[:, None], weights), compiled(reading.read_along, y.dtype)
    kernel(rings[SAMPLES], rings[HALVES], origin, course, second_stage(y.dtype), y)


@lru_cache(16)
def _period(
    inputs: int, outputs: int, spacing: int, dtype: np.dtype
) -> tuple[int, np.ndarray, np.ndarray]:
    """What the second stage would work out again in each period, which spans a vector at least."""
    table, step = FilterTable.shipped("transparent"), Fraction(inputs, outputs * spacing)
    period = step.denominator * math.ceil(LANES / step.denominator)
    m, d = np.divmod(-np.arange(period + LANES) * step.numerator, step.denominator)
    taps = np.array([between(table.rows, row) for row in d / step.denominator * table.phases])
    rows = aligned_zeros((len(taps) * ROW,), dtype)
    rows[:] = samples_then_halves(taps).ravel()
    return int(period * step), (-m - SIDE // 2).astype(np.int32), rows


@cache
def _pairs_of_phases(phases: int, dtype: np.dtype) -> list[tuple[np.ndarray, list[np.ndarray]]]:
    """For each two phases: the weights of their cubics through four positions, and a low-pass."""
    shifts = np.arange(phases) / phases
    cubics = lagrange_taps(1 + shifts, 4)
    taps = lowpass.impulse_response(np.arange(-_LAG, _LAG + 1) - shifts[:, None]) / phases
    taps = np.vstack([taps, np.zeros_like(taps[0])])
    return [
        (cubics[n : n + 2], lowpass.fft_tables(taps[n] - 1j * taps[n + 1], _LENGTH, dtype))
        for n in range(0, phases, 2)
    ]
