"""The low-pass before a head that runs fast, which removes what it would fold back.

It is elliptic, of order 12, with 0.1 dB of ripple and 96 dB of rejection from its edge on. Its
sections are state-variable filters, so that the edge may move with the pitch. They stand side by
side, one in each lane, and partial fractions tell how much of each the sum takes.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import fma, lane_sum, load, load_vector, narrow, store
from fdfkernels.compiler.vocabulary import State, Vector
from fdfkernels.dsp.smoothing import RAMP_S, is_zero, linear, ramp_to
from fdfkernels.processors.modulated_delay.settings import ALWAYS, AUTOMATIC
from fdfkernels.processors.modulated_delay.state import RETURN, SECTIONS, Channels

Prefilter: TypeAlias = Callable[[State, Channels, int, int, int, Vector], Vector]

# scipy.signal.ellipap(12, 0.1, 96), with the stopband's edge at 1: each section's frequency, its
# 1 / Q, and the square of its frequency over its zero's.
_SECTIONS = (
    (0.315504446, 1.672309043, 0.003286943),
    (0.517031171, 0.798803781, 0.068429257),
    (0.692613847, 0.384913515, 0.263369780),
    (0.802487762, 0.186717810, 0.505130306),
    (0.861120171, 0.084349426, 0.688072277),
    (0.885826997, 0.024125111, 0.778686381),
)
_FIFTH = 1.5
_OFFSET = 1e-40  # keeps the states from fading into denormals


def _shares(omega: float, damping: float) -> tuple[float, float]:
    """Of one section's band-pass and low-pass: from the whole filter's residue at its pole."""
    pole = complex(-damping / 2, math.sqrt(1 - damping * damping / 4))
    residue = 1 + 0j
    for other, other_damping, highs in _SECTIONS:
        s = pole * omega / other
        residue *= (highs * s * s + 1) / (1 if other == omega else s * s + other_damping * s + 1)
    band = residue.imag / pole.imag
    return band, residue.real - band * pole.real


_LANES = np.zeros((4, SECTIONS))
_LANES.T[: len(_SECTIONS)] = [(omega, d, *_shares(omega, d)) for omega, d, _ in _SECTIONS]
_OMEGAS, _DAMPINGS, _BAND_SHARES, _LOW_SHARES = _LANES
_DIRECT = math.prod(highs for _, _, highs in _SECTIONS)


@inline
def steer_anti_alias(state: State, speed: float, frame: int) -> None:
    choice = state.applied.anti_alias
    is_on = speed > (1 if choice == ALWAYS else _FIFTH if choice == AUTOMATIC else math.inf)
    length = RAMP_S * state.sample_rate if frame else 0.0
    ramp_to(state.anti_alias, 1.0 if is_on else 0.0, frame, length)
    if is_on:
        state.warped_edge = math.tan(math.pi / 2 * min(1 / speed, 0.98))


@inline
def full_band(
    state: State, channels: Channels, c: int, frame: int, count: int, x: Vector
) -> Vector:
    """For heads that never run fast."""
    return x


@inline
def band_limited(
    state: State, channels: Channels, c: int, frame: int, count: int, x: Vector
) -> Vector:
    if is_zero(state.anti_alias, frame):
        return x
    damper, scratch, like = channels.dampers[c], channels.scratch[c], narrow(np.float64, SECTIONS)
    g = load(_OMEGAS, 0, like) * state.warped_edge
    a = 2 / (1 + g * (g + load(_DAMPINGS, 0, like)))
    of_bands, of_sums = 0.5 * load(_BAND_SHARES, 0, like), 0.5 * load(_LOW_SHARES, 0, like)
    bands, sums = load(damper.bands, 0, like), load(damper.sums, 0, like)
    # A trapezoidal integrator gives the mean of its states before and after the sample.
    before = lane_sum(fma(of_bands, bands, of_sums * sums))
    store(scratch, RETURN, x)
    for i in range(count):
        sample = scratch[RETURN + i] + _OFFSET
        gap = sample - sums
        sums = fma(a * g * g, gap, fma(a * g, bands, sums))
        bands = fma(a * g, gap, (a - 1) * bands)
        after = lane_sum(fma(of_bands, bands, of_sums * sums))
        scratch[RETURN + i], before = _DIRECT * sample + before + after, after
    store(damper.bands, 0, bands)
    store(damper.sums, 0, sums)
    return x + (load_vector(scratch, RETURN) - x) * linear(state.anti_alias, frame, scratch.dtype)
