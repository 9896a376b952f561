"""Breath, pressure and timbre, and what they do to a note that is blown or bowed.

A voice keeps each as its distance from rest, where a note sounds as its parameters alone make it.
"""

import math

from fdfkernels.dsp.filters import gain_of, square
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.vocabulary import Voice
from fdfkernels.processors.waveguides.records import Signals

USUAL_BREATH, USUAL_TIMBRE = 100 / 127, 0.5
_USUAL_RATE = 48_000
_FAINTEST = 0.18  # what is added to the breath, so that none at all is 29 dB down
_SWELL = 0.5  # what full pressure adds to the gain


@inline
def lead(voice: Voice, signals: Signals, n: int) -> None:
    """Set the voice's expression from frame n of the signals that are given."""
    if len(signals.breath):
        voice.breath = signals.breath[n] - USUAL_BREATH
    if len(signals.pressure):
        voice.pressure = signals.pressure[n]
    if len(signals.timbre):
        voice.timbre = signals.timbre[n] - USUAL_TIMBRE


@inline
def is_changing(voice: Voice) -> bool:
    now = voice.breath, voice.pressure, voice.timbre
    return now != (voice.last_breath, voice.last_pressure, voice.last_timbre)


@inline
def remember(voice: Voice) -> None:
    voice.last_breath, voice.last_pressure = voice.breath, voice.pressure
    voice.last_timbre = voice.timbre


@inline
def dynamics(voice: Voice) -> float:
    """The gain that expression gives. Breath is squared, as velocity and volume are."""
    breath = square(1 + voice.breath / (USUAL_BREATH + _FAINTEST))
    return breath * (1 + _SWELL * voice.pressure) * gain_of(voice.emphasis_db)


@inline
def hiss_gain(sample_rate: float) -> float:
    """Noise spreads its power up to half the rate. This gain keeps its power per hertz the same."""
    return math.sqrt(sample_rate / _USUAL_RATE)


@inline
def brightening(voice: Voice) -> float:
    """The amount that expression adds to the brightness."""
    return 0.7 * voice.breath + 0.8 * voice.timbre + 0.15 * voice.pressure
