"""A plucked string.

    burst ──▶ + ──┬──▶ ring ──▶ stiffness ──▶ damping ──▶ less its drift ──▶ gain ──┐
              ▲   └──▶ output                                                       │
              └─────────────────────────────────────────────────────────────────────┘

The gain makes up for all that the loop's filters take from the fundamental, so it may exceed 1.
The loop stays stable because the damping takes more than that from every higher mode, and the only
lower one, at 0 Hz, is removed with the drift.
"""

import math

import numpy as np

from fdfkernels.instruments.parts import (
    low_pass_lag,
    low_pass_response,
    mul_add,
    set_tone,
)
from fdfkernels.instruments.pick import excite
from fdfkernels.interpolation import Interpolator, newest_tap
from fdfkernels.jit import inline
from fdfkernels.primitives import ideal, read, tap, tune
from fdfkernels.ring import place, write_vector
from fdfkernels.simd import LANES, clamp, fma, load_vector, single, splat, store
from fdfkernels.vocabulary import (
    Controls,
    Record,
    Ring,
    Rings,
    Vector,
    Voice,
)

RINGS = 1

_SIXTY_DB = math.log(1000)
_SECTIONS = 4  # allpasses
_MOST_LOSS = 0.1  # nepers per trip, that each filter may take from the fundamental and get back
_LIMIT = 4.0  # far above any note: only a pitch that is shaken at audio rate could pump so high


@inline
def start(voice: Voice, controls: Controls, rings: Rings) -> None:
    string = voice.string
    string.stiffness, string.burst_noise = controls.stiffness, controls.noise
    string.burst_period, string.burst_lag = voice.period, controls.position * voice.period
    set_tone(voice, controls.brightness)


@inline
def retune(voice: Voice, controls: Controls, filter: Interpolator) -> None:
    """Put a pole of the loop exactly at the pitch and the decay that are asked for."""
    string, period = voice.string, voice.period
    omega = 2 * math.pi / period
    mode = complex(omega, _SIXTY_DB / (controls.decay_s * voice.sample_rate))

    rest, lag = ideal(1.0, mode), 1.0
    if string.stiffness:
        section_lag = _allpass_lag(string.stiffness, period)
        a = string.allpass = (1 - section_lag) / (1 + section_lag)
        section = (a + ideal(1.0, mode)) / (1 + a * ideal(1.0, mode))
        for _ in range(_SECTIONS):
            rest, lag = rest * section, lag + section_lag

    # Losses are the fundamental's, in nepers per trip. Per second, damping rises with the square
    # of frequency: at 1 kHz, from 0.04 nepers when brightest to 20 when darkest.
    darkness, read_loss = 20e-6 * 0.002**controls.brightness * voice.sample_rate / period, 0.0
    for _ in range(5):
        damping_loss = max(darkness, read_loss)
        surplus = damping_loss + read_loss
        voice.damping.pole = _pole_that_loses(damping_loss, omega)
        # The drift's mode would grow if its corner, in radians per trip, were below 2 log(gain).
        string.drift.pole = 1 - 3.5 * surplus / period
        losses = low_pass_response(voice.damping, mode) * (
            1 - low_pass_response(string.drift, mode)
        )
        guess = period - lag - low_pass_lag(voice.damping)
        voice.delay, gain = tune(guess, rest * losses, mode, filter)

        # If the read takes more than these filters make safe to give back, make them stronger.
        safe = math.exp(1.4 * surplus - mode.imag * period / 2)
        voice.gain = min(gain, safe)
        if gain <= safe:
            break
        read_loss = min(1.1 * (read_loss + math.log(gain / safe)), _MOST_LOSS)

    string.skip = newest_tap(voice.delay, filter)
    for k in range(filter.taps):
        string.taps[LANES + k] = tap(voice.delay, k, filter)


@inline
def play(voice: Voice, rings: Rings, filter: Interpolator, count: int) -> None:
    """Go round the loop in steps of up to a vector."""
    string, ring = voice.string, rings[0]
    done = 0
    while done < count:
        frame, step = voice.frame + done, min(count - done, LANES)
        sums, lap = splat(0, ring.dtype), 0
        if not voice.is_held:
            step = _read_moving(voice, ring, done, step, filter)
        elif string.skip + 1 >= LANES:
            _read_held(string, ring, frame, filter)
        else:
            sums, lap = _begin_short_read(string, ring, frame, filter), string.skip + 1
        excite(voice, frame, step)
        _filter(voice, step, sums, lap)
        samples = _limited(load_vector(string.wave, lap))
        write_vector(ring, frame, samples)
        store(voice.output, done, samples)
        done += step


@inline
def _filter(voice: Voice, step: int, sums: Vector, lap: int) -> None:
    """Take `wave` through the rest of the loop, and leave it `lap` places further on.

    In a loop shorter than a vector, samples come round again within the step, after `lap` frames.
    So the read is finished here: each sample adds its share to the `sums` of the frames to come.
    """
    string, wave, is_stiff = voice.string, voice.string.wave, voice.string.stiffness > 0
    p, damped = voice.damping.pole, voice.damping.last
    q, drift = string.drift.pole, string.drift.last
    share, a, past = voice.gain * (1 - p), string.allpass, string.dispersed
    dispersed: tuple[float, ...] = past[0], past[1], past[2], past[3], past[4]
    for i in range(step):
        x = wave[i]
        if lap:
            sums = fma(load_vector(string.taps, LANES - i), _limited(single(x))[0], sums)
            x = sums[i]
        if is_stiff:
            dispersed = _disperse(x, a, dispersed)
            x = dispersed[-1]
        damped = mul_add(p, damped, share * x)
        # The burst + damped - the drift's next value, in the fewest steps from `damped`.
        wave[lap + i] = mul_add(q, damped, mul_add(-q, drift, string.burst[i]))
        drift = mul_add(q, drift, (1 - q) * damped)
    voice.damping.last, string.drift.last = damped, drift
    past[0], past[1], past[2], past[3], past[4] = dispersed


@inline
def _disperse(x: float, a: float, past: tuple[float, ...]) -> tuple[float, ...]:
    """Four allpasses (a + z^-1) / (1 + a z^-1) in a row, which delay high frequencies less."""
    x0, x1, x2, x3, x4 = past
    y1 = mul_add(a, x, mul_add(-a, x1, x0))
    y2 = mul_add(a, y1, mul_add(-a, x2, x1))
    y3 = mul_add(a, y2, mul_add(-a, x3, x2))
    y4 = mul_add(a, y3, mul_add(-a, x4, x3))
    return np.float64(x), y1, y2, y3, y4


@inline
def _limited(samples: Vector) -> Vector:
    return clamp(samples, -_LIMIT, _LIMIT)


@inline
def _read_moving(voice: Voice, ring: Ring, done: int, step: int, filter: Interpolator) -> int:
    for i in range(step):
        delay = voice.delay + voice.periods[done + i] - voice.tuned_period
        if newest_tap(delay, filter) < i:
            return i
        voice.string.wave[i] = read(ring, voice.frame + done + i - 1, delay, filter)
    return step


@inline
def _read_held(string: Record, ring: Ring, frame: int, filter: Interpolator) -> None:
    """The same as `read` gives, from taps that were looked up once, for a vector of frames."""
    newest = frame - 1 - string.skip
    even = odd = splat(0, ring.dtype)
    for pair in range(filter.taps // 2):
        index = place(ring, newest - 2 * pair - 1)
        even = fma(load_vector(ring, index + 1), string.taps[LANES + 2 * pair], even)
        odd = fma(load_vector(ring, index), string.taps[LANES + 2 * pair + 1], odd)
    store(string.wave, 0, even + odd)


@inline
def _begin_short_read(string: Record, ring: Ring, frame: int, filter: Interpolator) -> Vector:
    """Put the next samples to reach the taps in `wave`, and sum the shares of those before them."""
    newest = frame - 1 - string.skip
    store(string.wave, 0, load_vector(ring, place(ring, newest)))
    sums, oldest = splat(0, ring.dtype), place(ring, newest - filter.taps)
    for k in range(1, filter.taps):
        sums = fma(load_vector(string.taps, LANES + filter.taps - k), ring[oldest + k], sums)
    return sums


@inline
def _pole_that_loses(nepers: float, omega: float) -> float:
    """Solve 1 / |H|² = 1 + 4p sin²(ω/2) / (1 - p)² for a one-pole low-pass."""
    b = math.expm1(2 * nepers) / math.sin(omega / 2) ** 2
    return b / (1 + math.sqrt(1 + b)) ** 2


@inline
def _allpass_lag(stiffness: float, period: float) -> float:
    """Each allpass's delay τ at 0 Hz, such that partial n is sharp by a factor of sqrt(1 + B n²).

    An allpass's phase is τω - (τ³ - τ) ω³ / 12 + ..., and the string's is Nω - B N³ ω³ / 8π² + ...
    """
    cubic = 1.5 * stiffness * period**3 / (math.pi**2 * _SECTIONS)
    lag = (1 + cubic) ** (1 / 3)
    # The next term of the series would leave the sixth partial short of its stretch.
    cubic *= 1 + 0.6 * (6 * math.pi / period) ** 2 * (lag * lag - 1)
    for _ in range(5):
        lag -= (lag**3 - lag - cubic) / (3 * lag * lag - 1)
    return lag
