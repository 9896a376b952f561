"""The sampled-data error of any filter, and the lower bound on that error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

from fdfaudio.common.limits import checked
from fdfaudio.design.checks import Array, Complex, checked_coefficients
from fdfaudio.design.lifting import Lifted, lift
from fdfaudio.design.peaks import frequency_grid, peak
from fdfaudio.design.weight import Weight

# Errors below this share of the peak gain of W are lost in rounding.
RESOLUTION = 1e-14
MAX_COEFFICIENTS = 4096


class ErrorModel(NamedTuple):
    """The error's gain at each frequency, split as hypot(strength · |K − ideal|, floor).

    `strength` is the level of the samples, aliases included, and `ideal` the best response that
    a filter can have. The `floor` remains because one response must serve all the aliases.
    """

    strength: Array
    ideal: Complex
    floor: Array

    @classmethod
    def of(cls, lifted: Lifted, frequency: ArrayLike) -> ErrorModel:
        G1, G2 = lifted.responses(frequency)
        strength = np.linalg.norm(G2, axis=-1)
        ideal = np.vecdot(G2, G1) / np.maximum(strength**2, np.finfo(float).tiny)
        return cls(strength, ideal, np.linalg.norm(G1 - ideal[..., None] * G2, axis=-1))

    def error_gain(self, response: NDArray[np.inexact]) -> Array:
        return np.hypot(self.strength * abs(response - self.ideal), self.floor)


def error_norm(weight: Weight, delay: float, b: ArrayLike, a: ArrayLike = (1.0,)) -> float:
    """The H∞ norm of the error when the stable filter b/a replaces a delay of `delay` samples.

    It is the worst ratio of the error's ℓ² norm to the L² norm of the signal that drives `weight`.
    `b` and `a` run from z^0 on, as for `scipy.signal.lfilter`.
    """
    lifted, (b, a) = lift(weight, delay), _checked_filter(b, a)
    poles = np.roots(np.trim_zeros(a, "b")).astype(complex)
    if (radius := abs(poles).max(initial=0)) >= 1:
        raise ValueError(f"the filter is unstable: it has a pole of radius {radius:.6g}")
    # The error ripples as fast as the farthest tap is from the delay.
    span = min(max(abs(delay - leading_zeros(b)), abs(len(b) - delay), len(a)), MAX_COEFFICIENTS)
    grid = frequency_grid(int(span), [*weight.poles, *np.log(poles[poles != 0])])
    return peak(lambda theta: ErrorModel.of(lifted, theta).error_gain(response(b, a, theta)), grid)


def error_response(
    weight: Weight, delay: float, b: ArrayLike, a: ArrayLike = (1.0,), *, frequency: ArrayLike
) -> Array:
    """The error's gain at each `frequency` in radians per sample. The rest is as `error_norm`."""
    b, a = _checked_filter(b, a)
    return ErrorModel.of(lift(weight, delay), frequency).error_gain(response(b, a, frequency))


def lower_bound(weight: Weight, delay: float) -> float:
    """The least H∞ error for `weight` and `delay` samples of any filter, even a non-causal one."""
    lifted = lift(weight, delay)
    if delay == lifted.m:
        return 0.0
    return peak(lambda theta: ErrorModel.of(lifted, theta).floor, frequency_grid(0, weight.poles))


def response(b: Array, a: Array, frequency: ArrayLike) -> Complex:
    """The frequency response of b/a. Leading zeros in b cost nothing."""
    theta, skip = np.asarray(frequency, dtype=float), leading_zeros(b)
    delay = np.exp(-1j * theta)
    return np.exp(-1j * theta * skip) * polyval(delay, b[skip:]) / polyval(delay, a)


def leading_zeros(b: Array) -> int:
    return int(np.argmax(b != 0))


def _checked_filter(b: ArrayLike, a: ArrayLike) -> tuple[Array, Array]:
    """The coefficients as arrays, without the zeros at the end of b."""
    b, a = checked_coefficients("b", b), checked_coefficients("a", a)
    if a[0] == 0:
        raise ValueError("a[0] must not be 0")
    b = b[: len(b) - leading_zeros(b[::-1])]
    length = max(len(b) - leading_zeros(b), len(a))
    checked("a filter's length, leading zeros aside,", length, 1, MAX_COEFFICIENTS)
    return b, a
