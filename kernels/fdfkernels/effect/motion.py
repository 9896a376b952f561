"""What moves a delay: an oscillator, or a source that passes by."""

import math

import numpy as np

from fdfkernels.effect.controls import PARABOLA, SINE, TRIANGLE
from fdfkernels.jit import inline
from fdfkernels.simd import cast, fma, lane_numbers, splat, sqrt
from fdfkernels.vocabulary import (
    Vector,
)

TURN = 2**32  # phase is an integer that wraps, so it never drifts, however blocks are cut

# The series of sin(πs) / 2 in odd powers of s, highest first. It is within 1e-9 for |s| ≤ 1/2.
_SINE_SERIES = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) / 2 for k in reversed(range(7))
)


@inline
def sweep(phase: int, step: int, shape: float) -> Vector:
    """A vector of an oscillator that rises from 0 at phase 0 to 1 at half a turn."""
    phases = splat(phase, np.int32)
    triangle = abs(cast(phases + lane_numbers(phases) * step, np.float64)) * (2 / TURN)
    if shape == TRIANGLE:
        return triangle
    if shape == PARABOLA:  # lingers at short delays, where a flanger's notches move fastest
        return triangle * triangle
    sine = _rounded(triangle)
    # Square, with rounded edges: a delay that jumped would click.
    return sine if shape == SINE else _rounded(_rounded(sine))


@inline
def _rounded(t: Vector) -> Vector:
    """(1 - cos(πt)) / 2"""
    s = t - 0.5
    square = s * s
    # Even and odd terms apart, so that the processor works on both at once.
    a, b, c, d, e, f, g = _SINE_SERIES
    fourth = square * square
    even = fma(fma(fma(fourth, a, c), fourth, e), fourth, g)
    series = fma(fma(fma(fourth, b, d), fourth, f), square, even)
    return fma(series, s, 0.5)


@inline
def flight_time(x: Vector, h: float, v: float, c: float) -> Vector:
    """How long ago a source emitted the sound that arrives now.

    The source moves at speed v along a line that passes h from the listener, and is now at x on
    it. Sound left it at x - vτ and has since covered cτ, so τ solves (cτ)² = (x - vτ)² + h².
    """
    k = c * c - v * v
    return (sqrt(fma(x * x, c * c, k * h * h)) - x * v) * (1 / k)
