"""A plucked string.

    burst ──▶ + ──┬──▶ ring ──▶ stiffness ──▶ damping ──▶ less its drift ──▶ gain ──┐
              ▲   └──▶ output                                                       │
              └─────────────────────────────────────────────────────────────────────┘

The gain makes up for all that the loop's filters take from the fundamental, so it may exceed 1.
The loop stays stable because the damping takes more than that from every higher mode, and the only
lower one, at 0 Hz, is removed with the drift.
"""

import math
from typing import Any

import numpy as np

from fdfkernels.instruments.parts import (
    low_pass,
    low_pass_lag,
    low_pass_response,
    set_tone,
    unit_delay,
)
from fdfkernels.interpolation import Interpolator, newest_tap
from fdfkernels.jit import inline
from fdfkernels.primitives import noise, read, response, tap, tune, write
from fdfkernels.ring import place
from fdfkernels.simd import LANES, convolve, single

RINGS = 1

_SIXTY_DB = math.log(1000)
_SECTIONS = 4  # allpasses
_MOST_LOSS = 0.1  # nepers per trip, that each filter may take from the fundamental and get back
_BURST_PERIODS = 4  # by when the tone filter has rung out
_LIMIT = 4.0  # far above any note: only a pitch that is shaken at audio rate could pump so high


@inline
def start(voice: Any, controls: Any, rings: Any) -> None:
    string = voice.string
    string.stiffness, string.burst_noise = controls.stiffness, controls.noise
    string.burst_period, string.burst_lag = voice.period, controls.position * voice.period
    set_tone(voice, controls.brightness)


@inline
def retune(voice: Any, controls: Any, filter: Interpolator) -> None:
    """Put a pole of the loop exactly at the pitch and the decay that are asked for."""
    string, period = voice.string, voice.period
    omega = 2 * math.pi / period
    mode = complex(omega, _SIXTY_DB / (controls.decay_s * voice.sample_rate))

    # Losses are the fundamental's, in nepers per trip. An interpolator's is worst half way.
    read_loss = -math.log(abs(response(int(period) - 1.5, omega, filter)))
    read_loss = min(max(read_loss, 0.0), _MOST_LOSS)
    # Per second, damping rises with the square of frequency: 20 nepers at 1 kHz when darkest.
    damping_loss = max(20e-6 * 0.002**controls.brightness * voice.sample_rate / period, read_loss)
    surplus = read_loss + damping_loss
    voice.damping.pole = _pole_that_loses(damping_loss, omega)
    string.drift.pole = 1 - 2 * surplus / period

    rest = unit_delay(mode) * low_pass_response(voice.damping, mode)
    rest *= 1 - low_pass_response(string.drift, mode)
    lag = 1 + low_pass_lag(voice.damping)
    if string.stiffness:
        section_lag = _allpass_lag(string.stiffness, period)
        a = string.allpass = (1 - section_lag) / (1 + section_lag)
        section = (a + unit_delay(mode)) / (1 + a * unit_delay(mode))
        for _ in range(_SECTIONS):
            rest, lag = rest * section, lag + section_lag

    voice.delay, gain = tune(period - lag, rest, mode, filter)
    voice.gain = min(gain, math.exp(1.25 * surplus))  # only an unfit table meets this limit
    _hold(string, voice.delay, filter)


@inline
def play(voice: Any, rings: Any, filter: Interpolator, count: int) -> None:
    string, ring = voice.string, rings[0]
    for i in range(count):
        frame = voice.frame + i
        if voice.is_held:
            x = _read_held(string, ring, frame - 1, filter)
        else:
            x = read(ring, frame - 1, voice.delay + voice.periods[i] - voice.tuned_period, filter)
        if string.stiffness:
            x = _dispersed(string, x)
        x = low_pass(voice.damping, x)
        x = voice.gain * (x - low_pass(string.drift, x))
        if frame < _BURST_PERIODS * string.burst_period:
            x += _burst(voice, frame)
        x = min(max(x, -_LIMIT), _LIMIT)
        write(ring, frame, x)
        voice.output[i] = x


@inline
def _burst(voice: Any, frame: int) -> float:
    """A wave less its reflection from the near end: no partial with a node at the pick is left."""
    lag = int(voice.string.burst_lag)
    newer, older = _pick(voice, frame - lag), _pick(voice, frame - lag - 1)
    reflection = newer + (voice.string.burst_lag - lag) * (older - newer)
    return low_pass(voice.tone, _pick(voice, frame) - reflection)


@inline
def _pick(voice: Any, frame: int) -> float:
    """One period of a sawtooth, which is the force that an ideal pluck puts on the bridge."""
    string = voice.string
    if not 0 <= frame < string.burst_period:
        return 0.0
    sawtooth = 1 - (2 * frame + 1) / string.burst_period
    return (sawtooth + string.burst_noise * (noise(voice.seed, frame) - sawtooth)) / 2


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


@inline
def _dispersed(string: Any, x: float) -> float:
    past = string.dispersed
    for k in range(_SECTIONS):
        x, past[k] = string.allpass * (x - past[k + 1]) + past[k], x
    past[_SECTIONS] = x
    return x


# While the pitch holds, so do the taps of `read`: it is quicker to look them up once.


@inline
def _hold(string: Any, delay: float, filter: Interpolator) -> None:
    string.skip = newest_tap(delay, filter)
    for k in range(filter.taps):
        string.taps[-1 - k] = tap(delay, k, filter)


@inline
def _read_held(string: Any, ring: Any, frame: int, filter: Interpolator) -> float:
    total, back = 0.0, 0
    while back < filter.taps:
        back += LANES
        oldest, row = place(ring, frame - string.skip - back + 1), len(string.taps) - back
        total += convolve(
            ring, single(oldest), string.taps, single(row), single(np.float32(0)), 0, 16
        )[0]
    return total
