"""A string whose pitch or tuning moves, in steps of up to a vector.

A long string reads a step at once. In a short one, samples come round again within the step. There
the read is finished sample by sample: each adds its share to the sums of the frames to come. Those
frames all have delays near one `anchor`, where the taps are a straight line in the delay.
"""

import numpy as np

from fdfkernels.instruments.loop import coefficients_of, fetch, filtered, keep, limited
from fdfkernels.instruments.pitch import MAX_SLEW
from fdfkernels.instruments.state import TICK, TUNING, Gear
from fdfkernels.interpolation import Interpolator, newest_tap, read_vector
from fdfkernels.jit import inline
from fdfkernels.primitives import tap
from fdfkernels.ring import place, write_vector
from fdfkernels.simd import (
    LANES,
    cast,
    every,
    fma,
    load_vector,
    maximum,
    record_at,
    single,
    splat,
    store,
)
from fdfkernels.vocabulary import Record, Ring, Vector, Voice

_SHORT = LANES + int(TICK * MAX_SLEW)  # a newest tap that may come within a vector in this tick
_REACH = 1 / 64  # of a sample, each way from the anchor


@inline
def play_moving(voice: Voice, gear: Gear, count: int) -> None:
    string, ring, filter = voice.string, gear.rings[0], gear.filter
    lag, done = record_at(string.tuning, 0, TUNING).lag, 0
    while done < count:
        frame, step = voice.frame + done, min(count - done, LANES)
        delays = maximum(load_vector(voice.periods, done) - lag, 0)
        is_adrift = _is_short(string, filter) and abs(delays[0] - string.anchor) > _REACH
        if frame % TICK == 0 or is_adrift:
            _anchor(string, delays[0], filter)
        if _is_short(string, filter):
            offsets = delays - string.anchor
            step = _within_reach(offsets, step)
            samples = _short_step(
                string, ring, frame, cast(offsets, ring.dtype), done, step, filter
            )
        else:
            store(string.wave, 0, read_vector(ring, frame - 1, delays, filter))
            samples = _long_step(string, done, step)
        write_vector(ring, frame, samples)
        store(voice.output, done, samples)
        done += step


@inline
def _is_short(string: Record, filter: Interpolator) -> bool:
    return newest_tap(string.anchor, filter) < _SHORT


@inline
def _anchor(string: Record, delay: float, filter: Interpolator) -> None:
    string.anchor = delay
    if _is_short(string, filter):
        nudge = _REACH if delay - np.intp(delay) < 0.5 else -_REACH  # not past a whole sample
        for k in range(filter.taps):
            weight = string.taps[LANES + k] = tap(delay, k, filter)
            string.slopes[LANES + k] = (tap(delay + nudge, k, filter) - weight) / nudge


@inline
def _within_reach(offsets: Vector, step: int) -> int:
    if not every(abs(offsets) < _REACH):
        for i in range(1, step):
            if abs(offsets[i]) > _REACH:
                return i
    return step


@inline
def _long_step(string: Record, done: int, step: int) -> Vector:
    """Take `wave` through the rest of the loop."""
    wave, past, coefficients = string.wave, fetch(string.filters), coefficients_of(string)
    for i in range(step):
        wave[i], past = filtered(np.float64(wave[i]), string.burst[done + i], past, coefficients)
    keep(string.filters, past)
    return limited(load_vector(wave, 0))


@inline
def _short_step(
    string: Record,
    ring: Ring,
    frame: int,
    offsets: Vector,
    done: int,
    step: int,
    filter: Interpolator,
) -> Vector:
    """`wave` holds the samples that reach the taps next, and the new ones follow a lap later."""
    wave, past, coefficients = string.wave, fetch(string.filters), coefficients_of(string)
    lap = newest_tap(string.anchor, filter) + 1
    store(wave, 0, load_vector(ring, place(ring, frame - lap)))
    sums, oldest = splat(0, ring.dtype), place(ring, frame - lap - filter.taps)
    for k in range(1, filter.taps):
        sums = fma(_shares(string, filter.taps - k, offsets), ring[oldest + k], sums)
    for i in range(step):
        sums = fma(_shares(string, -i, offsets), limited(single(wave[i]))[0], sums)
        x, burst = np.float64(sums[i]), string.burst[done + i]
        wave[lap + i], past = filtered(x, burst, past, coefficients)
    keep(string.filters, past)
    return limited(load_vector(wave, lap))


@inline
def _shares(string: Record, age: int, offsets: Vector) -> Vector:
    """What each frame of the step takes from the sample that its first frame has at tap `age`."""
    slopes = load_vector(string.slopes, LANES + age)
    return fma(slopes, offsets, load_vector(string.taps, LANES + age))
