"""Small filters for the waveguide models, each beside its frequency response."""

import math

from fdfkernels.dsp.phasors import ideal, over, times
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import fma, single
from fdfkernels.numba_tools.vocabulary import Array, Record, Voice


@inline
def mul_add(a: float, b: float, c: float) -> float:
    """A fused a * b + c, which shortens a recursion's dependency chain."""
    return fma(single(a), b, c)[0]


@inline
def square(x: float) -> float:
    """Quicker to compile than a power."""
    return x * x


@inline
def bounded(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inline
def low_pass(filter: Record, x: float) -> float:
    """One step of a one-pole low-pass with a gain of 1 at 0 Hz."""
    filter.last = filter.pole * filter.last + (1 - filter.pole) * x
    return filter.last


@inline
def low_pass_response(pole: float, omega: complex) -> complex:
    return over(complex(1 - pole), 1 - times(complex(pole), ideal(1.0, omega)))


@inline
def low_pass_lag(pole: float) -> float:
    """The one-pole low-pass's delay at 0 Hz, in samples."""
    return pole / (1 - pole)


@inline
def binomial_lowpass(past: Array, x: float) -> float:
    """One step of a linear-phase low-pass, whose delay is len(past) / 2 samples."""
    for k in range(len(past)):
        x, past[k] = (x + past[k]) / 2, x
    return x


@inline
def binomial_response(past: Array, omega: complex) -> complex:
    total, stage = 1 + 0j, (1 + ideal(1.0, omega)) / 2
    for _ in range(len(past)):
        total *= stage
    return total


@inline
def gain_of(db: float) -> float:
    return math.exp(db * (math.log(10) / 20)) if db else 1.0


@inline
def set_tone(voice: Voice, brightness: float) -> None:
    """Set a voice's tone filter, from 500 Hz to 16 kHz by brightness and velocity."""
    hz = 500 * 32 ** (brightness * (1 + 3 * voice.velocity) / 4)
    voice.tone.pole = math.exp(-2 * math.pi * (hz / voice.sample_rate + 1 / voice.period))
