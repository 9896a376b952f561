"""Delay lines one sample at a time, for models of your own in `@numba.njit` functions.

    ring = new_ring(max_delay)                  # in Python
    filter = fdfaudio.interpolator("hinf16")

    for n in range(len(y)):                     # in the kernel
        y[n] = x[n] + 0.9 * read(ring, n - 1, period - 1, filter)
        write(ring, n, y[n])

They are inlined there, and Python can call them too. The ring and the filter must have the same
dtype.
"""

import math

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator, fill_taps, newest_tap, read_vector
from fdfkernels.dsp.interpolation import tap as weight
from fdfkernels.dsp.phasors import ideal, times
from fdfkernels.dsp.ring_buffer import MIRROR, place, ring_length, write_vector
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.jit.public import public
from fdfkernels.numba_tools.simd import cast, clamp, local_array, single
from fdfkernels.numba_tools.vocabulary import DType, Ring

__all__ = ["add", "ideal", "new_ring", "noise", "read", "response", "tap", "tune", "write"]

_MAX_DELAY = 2**27
_IN_TUNE = 1e-6  # radians per trip round a loop: 0.0003 cents


def new_ring(max_delay: float, dtype: DType = np.float32) -> np.ndarray:
    """Return a silent ring buffer of float32 or float64, for delays up to `max_delay` samples."""
    if not 0 <= max_delay <= _MAX_DELAY:
        raise ValueError(f"max_delay must be from 0 to {_MAX_DELAY} samples, not {max_delay}")
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise TypeError(f"a ring holds float32 or float64, not {np.dtype(dtype)}")
    return np.zeros(ring_length(max_delay), dtype)


@public
def write(ring: Ring, frame: int, sample: float) -> None:
    """Store `sample` in `ring` as frame number `frame`. Write frames in order: 0, 1, 2, ..."""
    write_vector(ring, frame, cast(single(sample), ring.dtype))


@public
def read(ring: Ring, frame: int, delay: float, filter: Interpolator) -> float:
    """Return the signal in `ring` at `delay` samples before `frame`, the newest frame written.

    `filter` comes from `fdfaudio.interpolator`, in the ring's dtype. A negative or NaN delay reads
    as 0. One beyond the ring's `max_delay` gives a wrong sample, but never reads outside the ring.
    """
    return read_vector(ring, frame, clamp(single(np.float64(delay)), 0, len(ring)), filter)[0]


@public
def add(ring: Ring, frame: int, delay: float, sample: float, filter: Interpolator) -> None:
    """Add `sample` to the signal in `ring` at `delay` samples before `frame`.

    It is spread over the neighbouring frames by the taps of `filter`: the transpose of `read`.
    """
    held = clamp(single(np.float64(delay)), 0, len(ring))[0]
    taps, newest = local_array(np.float64, MIRROR), frame - newest_tap(held, filter)
    fill_taps(taps, 0, held, filter)
    for k in range(filter.taps):
        write(ring, newest - k, ring[place(ring, newest - k)] + sample * taps[k])


@public
def tap(delay: float, k: int, filter: Interpolator) -> float:
    """Return tap k of `filter` at `delay` samples, counted from the newest, or else 0."""
    held = clamp(single(np.float64(delay)), 0, _MAX_DELAY)[0]
    return weight(held, k, filter) if 0 <= k < filter.taps else 0.0


@public
def response(delay: float, omega: complex, filter: Interpolator) -> complex:
    """Return the complex frequency response of `read` through `filter`, at `delay` samples.

    `omega` is in radians per sample, and may be complex as in `ideal`.
    """
    held = clamp(single(np.float64(delay)), 0, _MAX_DELAY)[0]
    taps, step, total = local_array(np.float64, MIRROR), ideal(1.0, omega), 0j
    fill_taps(taps, 0, held, filter)
    for k in range(filter.taps):
        total = times(total, step) + taps[filter.taps - 1 - k]
    return times(total, ideal(float(newest_tap(held, filter)), omega))


@public
def tune(guess: float, rest: complex, omega: complex, filter: Interpolator) -> tuple[float, float]:
    """Return (delay, gain) that give a feedback loop a resonance at exactly `omega`.

    The loop reads at that delay, in samples, through `filter`, and multiplies by that gain. `omega`
    is in radians per sample; ω + jσ asks for a decay of exp(-σn). `rest` is the response at `omega`
    of all else in the loop. Solutions lie a period apart, and this finds the nearest to `guess`.
    """
    delay, trip, lead, pace = np.float64(guess), 1 + 0j, 0.0, 1.0
    for _ in range(40):  # two or three will do for a good filter
        trip = times(rest, response(delay, omega, filter))
        before, lead = lead, math.atan2(trip.imag, trip.real)
        if abs(lead) < _IN_TUNE:
            break
        if lead * before < 0 and abs(lead) > abs(before) / 2:  # it overshoots
            pace /= 2
        delay += pace * lead / omega.real
    return delay, 1 / math.hypot(trip.real, trip.imag)


@public
def noise(seed: int, n: int) -> float:
    """Return sample n of the uniform white noise, from -1 to 1, that `seed` selects. Stateless."""
    bits = _scrambled(_scrambled(np.uint64(seed)) + np.uint64(n))
    return np.int64(bits) * 2.0**-63


@inline
def _scrambled(bits: np.uint64) -> np.uint64:
    """A hash: multiplying by an odd number carries each bit up, and shifting carries it down."""
    for _ in range(3):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits
