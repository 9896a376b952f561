"""The anti-aliasing low-pass before a read head that runs faster than real time.

It is elliptic, of order 12, with 0.1 dB of ripple and 96 dB of rejection from its stop-band edge
on. Its sections are state-variable filters, so that the edge can move with the pitch. They run in
parallel, one in each vector lane, and are weighted by a partial-fraction expansion.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdfkernels.dsp.easing import ease_to, easing
from fdfkernels.dsp.smoothing import RAMP_S, is_zero, ramp_to, sooner, value_at
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import fma, lane_sum, load, load_vector, narrow, store
from fdfkernels.numba_tools.vocabulary import State, Vector
from fdfkernels.processors.modulated_delay.heads import NEVER, TICK, next_tick
from fdfkernels.processors.modulated_delay.settings import OFF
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
_TOP = 0.98  # the highest edge, as a share of half the sample rate
_WARPED_TOP = math.tan(math.pi * _TOP / 2)
_EDGE_SLEW = 60  # nepers a second
_RINGING = 8 * 2 / _SECTIONS[-1][1]  # eight time constants, in radians
SETTLING_S = 0.1  # from off to any edge
_OFFSET = 1e-40  # keeps the states from fading into denormals


def _shares(omega: float, damping: float) -> tuple[float, float]:
    """The weights of a section's band-pass and low-pass outputs, from the residue at its pole."""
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
def steer_anti_alias(state: State, speed: float, frame: int) -> int:
    """Move the edge to suit a head of this speed. Return the frame by which to steer again.

    The filter fades in and out with its edge at the top, where it changes the sound least.
    """
    is_needed = speed > 1 and state.applied.anti_alias != OFF
    wanted = math.tan(_edge(speed) / 2) if is_needed else _WARPED_TOP
    edge, step = state.edge, 1 + _EDGE_SLEW * TICK / state.sample_rate
    if edge.target == 0:  # as it is in new memory
        edge.target = wanted
    elif frame % TICK == 0:
        ramp_to(edge, min(max(wanted, edge.target / step), edge.target * step), frame, TICK)
    is_moving = edge.target != wanted or frame < edge.end
    length = RAMP_S * state.sample_rate if frame else 0.0
    ease_to(state.anti_alias, 1.0 if is_needed or is_moving else 0.0, frame, length)
    return sooner(next_tick(frame, TICK) if is_moving else NEVER, state.anti_alias.end, frame)


@inline
def ringing_frames(speed: float) -> float:
    """How long the sharpest section rings after a click at full scale."""
    return _RINGING / math.sin(_edge(speed))


@inline
def _edge(speed: float) -> float:
    """The stop-band edge, in radians per sample."""
    return math.pi * min(1 / speed, _TOP)


@inline
def _coefficients(warped_edge: float, like: Vector) -> tuple[Vector, Vector]:
    g = load(_OMEGAS, 0, like) * warped_edge
    return g, 2 / (1 + g * (g + load(_DAMPINGS, 0, like)))


@inline
def full_band(state: State, channels: Channels, c: int, frame: int, n: int, x: Vector) -> Vector:
    """No filter, for heads that never run fast."""
    return x


@inline
def band_limited(
    state: State, channels: Channels, c: int, frame: int, count: int, x: Vector
) -> Vector:
    if is_zero(state.anti_alias, frame):
        return x
    damper, scratch, like = channels.dampers[c], channels.scratch[c], narrow(np.float64, SECTIONS)
    g, a = _coefficients(state.edge.target, like)
    is_moving = frame < state.edge.end
    of_bands, of_sums = 0.5 * load(_BAND_SHARES, 0, like), 0.5 * load(_LOW_SHARES, 0, like)
    bands, sums = load(damper.bands, 0, like), load(damper.sums, 0, like)
    # A trapezoidal integrator gives the mean of its states before and after the sample.
    before = lane_sum(fma(of_bands, bands, of_sums * sums))
    # Its input fades in, and not its output: a sudden start would make it ring.
    share = x * easing(state.anti_alias, frame, scratch.dtype)
    store(scratch, RETURN, share)
    for i in range(count):
        if is_moving:
            g, a = _coefficients(value_at(state.edge, frame + i), like)
        sample = scratch[RETURN + i] + _OFFSET
        gap = sample - sums
        sums = fma(a * g * g, gap, fma(a * g, bands, sums))
        bands = fma(a * g, gap, (a - 1) * bands)
        after = lane_sum(fma(of_bands, bands, of_sums * sums))
        scratch[RETURN + i], before = _DIRECT * sample + before + after, after
    store(damper.bands, 0, bands)
    store(damper.sums, 0, sums)
    return (x - share) + load_vector(scratch, RETURN)
