"""The filters in a plucked string's loop, one sample at a time."""

from typing import TypeAlias

from fdfkernels.dsp.filters import mul_add
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import clamp, record_at
from fdfkernels.numba_tools.vocabulary import Array, Record, Vector
from fdfkernels.processors.waveguides.records import TUNING

Filters: TypeAlias = tuple[float, ...]  # their FILTER_STATES, in registers
Coefficients: TypeAlias = tuple[float, float, float, float, bool]

_LIMIT = 4.0  # far above any note: only a pitch that is shaken at audio rate could pump so high


@inline
def filtered(
    x: float, burst: float, past: Filters, coefficients: Coefficients
) -> tuple[float, Filters]:
    """Filter the read `x` and add the burst. Return the sample and the filters' new states."""
    damped, drift, x0, x1, x2, x3, x4 = past
    gain, p, q, a, is_stiff = coefficients
    if is_stiff:
        # Four allpasses (a + z^-1) / (1 + a z^-1) in a row, which delay high frequencies less.
        y1 = mul_add(a, x, mul_add(-a, x1, x0))
        y2 = mul_add(a, y1, mul_add(-a, x2, x1))
        y3 = mul_add(a, y2, mul_add(-a, x3, x2))
        y4 = mul_add(a, y3, mul_add(-a, x4, x3))
        x, x0, x1, x2, x3, x4 = y4, x, y1, y2, y3, y4
    damped = mul_add(p, damped, gain * (1 - p) * x)
    # The burst + damped - the drift's next value, in the fewest steps from `damped`.
    y = mul_add(q, damped, mul_add(-q, drift, burst))
    return y, (damped, mul_add(q, drift, (1 - q) * damped), x0, x1, x2, x3, x4)


@inline
def filtered_soon(
    x: float, burst: float, past: Filters, coefficients: Coefficients
) -> tuple[float, Filters]:
    """`filtered` for a stiff string, with a shorter dependency on x: each filter's zero-input
    response comes first, and x's contribution is added to it."""
    damped, drift, x0, x1, x2, x3, x4 = past
    gain, p, q, a, _ = coefficients
    z1, u3 = mul_add(-a, x1, x0), mul_add(-a, x3, x2)
    z2 = mul_add(a, z1, mul_add(-a, x2, x1))
    u4 = mul_add(a, u3, mul_add(-a, x4, x3))
    a2, passed = a * a, gain * (1 - p)
    z4, kept = mul_add(a2, z2, u4), p * damped
    quiet = mul_add(q * passed, z4, mul_add(q, kept - drift, burst))
    y = mul_add(q * passed * a2 * a2, x, quiet)
    y1, y2, y4 = mul_add(a, x, z1), mul_add(a2, x, z2), mul_add(a2 * a2, x, z4)
    y3, damped = mul_add(a, y2, u3), mul_add(passed, y4, kept)
    return y, (damped, mul_add(q, drift, (1 - q) * damped), x, y1, y2, y3, y4)


@inline
def coefficients_of(string: Record) -> Coefficients:
    tuning = record_at(string.tuning, 0, TUNING)
    return tuning.gain, tuning.damping, tuning.drift, tuning.allpass, string.stiffness > 0


@inline
def fetch(states: Array) -> Filters:
    return states[0], states[1], states[2], states[3], states[4], states[5], states[6]


@inline
def keep(states: Array, filters: Filters) -> None:
    states[0], states[1], states[2], states[3], states[4], states[5], states[6] = filters


@inline
def limited(samples: Vector) -> Vector:
    return clamp(samples, -_LIMIT, _LIMIT)
