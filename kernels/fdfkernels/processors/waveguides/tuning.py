"""Tuning a plucked string: its filters, and the delay and the gain that go with them.

The gain makes up for all that the loop's filters take from the fundamental, so it may exceed 1.
The loop stays stable because the damping takes more than that from every higher mode, and the only
lower one, at 0 Hz, is removed with the drift.
"""

import math

from fdfkernels.dsp.filters import low_pass_lag, low_pass_response, square
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.phasors import over, times
from fdfkernels.dsp.smoothing import eased
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import record_at
from fdfkernels.numba_tools.vocabulary import Controls, Record, Voice
from fdfkernels.primitives import ideal, tune
from fdfkernels.processors.waveguides.records import TICK, TUNING, Gear

_SIXTY_DB = math.log(1000)
_SECTIONS = 4  # allpasses
_MOST_LOSS = 0.1  # nepers per trip, that each filter may take from the fundamental and get back
_STALE_TICKS, _STALE_SHARE = 32, 0.01  # how old a tuning may grow, and how far from its period
_STALE_LOSS = 0.002  # nepers a second, which a stale tuning may add to the decay
_EVEN_TAPS = 8  # with fewer, the read's loss changes with the delay too fast for that


@inline
def retune(voice: Voice, controls: Controls, gear: Gear) -> None:
    """While the pitch moves, solve for a tuning now and then, and move to it in small steps."""
    string, period = voice.string, voice.period
    age = min((voice.frame - string.aimed_at) // TICK, _STALE_TICKS)
    is_urgent = voice.tuned_period == 0 or gear.filter.taps < _EVEN_TAPS
    is_stale = age == _STALE_TICKS or abs(period - string.aimed_period) > string.leeway * period
    if is_urgent or (is_stale and period != string.aimed_period):
        _solve(voice, controls, gear.filter, record_at(string.aim, 0, TUNING))
        string.aimed_period, string.aimed_at = period, voice.frame
        string.ticks_left = 1 if is_urgent else age
    if string.ticks_left:
        for k in range(len(string.tuning)):
            string.tuning[k] = eased(string.tuning[k], string.aim[k], 1 / string.ticks_left)
        string.ticks_left -= 1
    # While a control eases, the matrix of a held string would serve for one tick only.
    is_easing = voice.tuned_period == 0 and voice.frame > 0
    voice.tuned_period = math.nan if string.ticks_left or is_easing else string.aimed_period
    gear.matrix.is_built = False


@inline
def _solve(voice: Voice, controls: Controls, filter: Interpolator, tuning: Record) -> None:
    """Put a pole of the loop exactly at the pitch and the decay that are asked for."""
    stiffness, period = voice.string.stiffness, voice.period
    omega = 2 * math.pi / period
    mode = complex(omega, _SIXTY_DB / (controls.decay_s * voice.sample_rate))

    rest, lag = ideal(1.0, mode), 1.0
    if stiffness:
        section_lag = _allpass_lag(stiffness, period)
        a = tuning.allpass = (1 - section_lag) / (1 + section_lag)
        section = over(a + rest, 1 + times(complex(a), rest))
        for _ in range(_SECTIONS):
            rest, lag = times(rest, section), lag + section_lag

    # Losses are the fundamental's, in nepers per trip. Per second, damping rises with the square
    # of frequency: at 1 kHz, from 0.04 nepers when brightest to 20 when darkest.
    darkness, read_loss = 20e-6 * 0.002**controls.brightness * voice.sample_rate / period, 0.0
    stale_share = math.sqrt(_STALE_LOSS * period / (darkness * voice.sample_rate))
    voice.string.leeway = min(stale_share, _STALE_SHARE)
    for _ in range(5):
        damping_loss = max(darkness, read_loss)
        surplus = damping_loss + read_loss
        tuning.damping = _pole_that_loses(damping_loss, omega)
        # The drift's mode would grow if its corner, in radians per trip, were below 2 log(gain).
        tuning.drift = 1 - 3.5 * surplus / period
        losses = times(
            low_pass_response(tuning.damping, mode), 1 - low_pass_response(tuning.drift, mode)
        )
        guess = period - lag - low_pass_lag(tuning.damping)
        delay, gain = tune(guess, times(rest, losses), mode, filter)

        # If the read takes more than these filters make safe to give back, make them stronger.
        safe = math.exp(1.4 * surplus - mode.imag * period / 2)
        tuning.lag, tuning.gain = period - delay, min(gain, safe)
        if gain <= safe:
            break
        read_loss = min(1.1 * (read_loss + math.log(gain / safe)), _MOST_LOSS)


@inline
def _pole_that_loses(nepers: float, omega: float) -> float:
    """Solve 1 / |H|² = 1 + 4p sin²(ω/2) / (1 - p)² for a one-pole low-pass."""
    b = math.expm1(2 * nepers) / square(math.sin(omega / 2))
    return b / square(1 + math.sqrt(1 + b))


@inline
def _allpass_lag(stiffness: float, period: float) -> float:
    """Each allpass's delay τ at 0 Hz, such that partial n is sharp by a factor of sqrt(1 + B n²).

    An allpass's phase is τω - (τ³ - τ) ω³ / 12 + ..., and the string's is Nω - B N³ ω³ / 8π² + ...
    """
    cubic = 1.5 * stiffness * period * square(period / math.pi) / _SECTIONS
    lag = (1 + cubic) ** (1 / 3)
    # The next term of the series would leave the sixth partial short of its stretch.
    cubic *= 1 + 0.6 * square(6 * math.pi / period) * (lag * lag - 1)
    for _ in range(5):
        lag -= ((lag * lag - 1) * lag - cubic) / (3 * lag * lag - 1)
    return lag
