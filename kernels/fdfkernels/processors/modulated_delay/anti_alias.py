"""The low-pass before a head that runs fast, which removes what it would fold back.

It is elliptic, of order 12, with 0.1 dB of ripple and 96 dB of rejection from its edge on. Its
sections are state-variable filters, so that the edge may move with the pitch.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import load_vector, store
from fdfkernels.compiler.vocabulary import State, Vector
from fdfkernels.dsp.smoothing import RAMP_S, is_zero, linear, ramp_to
from fdfkernels.processors.modulated_delay.settings import ALWAYS, AUTOMATIC
from fdfkernels.processors.modulated_delay.state import RETURN, Channels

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


@inline
def steer_anti_alias(state: State, speed: float, frame: int) -> None:
    choice = state.applied.anti_alias
    is_on = speed > (1 if choice == ALWAYS else _FIFTH if choice == AUTOMATIC else math.inf)
    length = RAMP_S * state.sample_rate if frame else 0.0
    ramp_to(state.anti_alias, 1.0 if is_on else 0.0, frame, length)
    if is_on:
        edge = math.tan(math.pi / 2 * min(1 / speed, 0.98))
        for k in range(len(_SECTIONS)):
            g = edge * _SECTIONS[k][0]
            state.sections[k].g, state.sections[k].a = g, 1 / (1 + g * (g + _SECTIONS[k][1]))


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
    damper, scratch = channels.dampers[c], channels.scratch[c]
    store(scratch, RETURN, x)
    for i in range(count):
        y = scratch[RETURN + i] + _OFFSET
        for k in range(len(_SECTIONS)):
            g, a, (_, damping, highs) = state.sections[k].g, state.sections[k].a, _SECTIONS[k]
            band = a * damper.bands[k] + a * g * (y - damper.sums[k])
            low = damper.sums[k] + g * band
            damper.bands[k], damper.sums[k] = 2 * band - damper.bands[k], 2 * low - damper.sums[k]
            y = low + highs * (y - damping * band - low)
        scratch[RETURN + i] = y
    return x + (load_vector(scratch, RETURN) - x) * linear(state.anti_alias, frame, scratch.dtype)
