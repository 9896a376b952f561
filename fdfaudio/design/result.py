"""`Design`: a filter for one delay, with its measured error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from fdfaudio.common.errors import FdfError
from fdfaudio.common.stored import pickled_as
from fdfaudio.design import norm
from fdfaudio.design.checks import Array
from fdfaudio.design.peaks import frequency_grid, trapezoid_widths
from fdfaudio.design.weight import Weight

_FIR = np.ones(1)  # the denominator of an FIR filter


@pickled_as("fdfaudio.design.Design")
@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A filter b/a for `delay` samples, from z^0 on, as `scipy.signal.lfilter` takes it.

    `error` is its `error_norm` for `weight`, and `lower_bound` the least that any filter has.
    """

    weight: Weight
    delay: float
    b: Array
    a: Array
    error: float
    lower_bound: float

    @classmethod
    def measure(
        cls, weight: Weight, delay: float, b: Array, a: Array = _FIR, skip: int = 0
    ) -> Design:
        """The filter z^−skip · b/a as a design, measured for `weight` and `delay` samples."""
        error = norm.error_norm(weight, delay - skip, b, a)
        bound = norm.lower_bound(weight, delay % 1)
        if delay % 1 == 0 and np.count_nonzero(b) == len(a) == b[int(delay) - skip] == 1:
            error = 0.0  # rather than the rounding in its measurement
        return cls(weight, delay, after_zeros(skip, b), after_zeros(0, a), error, min(bound, error))

    def checked(self, promised: float) -> Design:
        """Return this design, or raise FdfError if its error is above the `promised` one."""
        if not self.error <= 1.005 * promised + 1000 * norm.RESOLUTION * self.weight.peak_gain():
            raise FdfError(
                f"the design failed its check: its error should be {promised:.6g} at most, "
                f"and measures {self.error:.6g}; try a W(s) of lower order or narrower range"
            )
        return self

    @property
    def skip(self) -> int:
        """How many of the first coefficients of b are 0: a plain delay, which needs no filter."""
        return norm.leading_zeros(self.b)

    @property
    def sos(self) -> Array:
        """The same filter as second-order sections, for `scipy.signal.sosfilt`."""
        b = np.trim_zeros(self.b[self.skip :], "b")
        sections = _flattest_order(signal.zpk2sos(np.roots(b), np.roots(self.a), b[0]))
        pairs, single = divmod(self.skip, 2)
        delays = np.repeat([[0, 0, 1, 1, 0, 0], [0, 1, 0, 1, 0, 0]], [pairs, single], axis=0)
        return np.vstack([delays, sections])

    def error_gain(self, frequency: ArrayLike) -> Array:
        """The error's gain at each frequency, in radians per sample. Its peak is `error`."""
        skip = min(self.skip, int(self.delay))  # a long delay would cost digits
        b = self.b[skip:]
        return norm.error_response(self.weight, self.delay - skip, b, self.a, frequency=frequency)

    def rms_error(self) -> float:
        """The root mean square of `error_gain`, which tells apart filters whose peaks tie."""
        if not self.error:
            return 0.0
        theta = frequency_grid(len(self.b) - self.skip, self.weight.poles)
        return float(np.sqrt(self.error_gain(theta) ** 2 @ trapezoid_widths(theta) / np.pi))

    def __repr__(self) -> str:
        return (
            f"<Design: delay {self.delay:g}, {len(self.b)} b and {len(self.a)} a, "
            f"error {self.error:.6g}, lower bound {self.lower_bound:.6g}>"
        )


def after_zeros(count: int, values: Array) -> Array:
    """A read-only copy that starts with zeros. They are never written, so they take no time."""
    padded = np.zeros(count + len(values))
    padded[count:] = values
    padded.flags.writeable = False
    return padded


def _flattest_order(sections: Array) -> Array:
    """Order sections so that each partial cascade is nearly flat, or rounding would grow in it."""
    theta = np.linspace(0.01, np.pi - 0.01, 256)
    levels = {i: np.log(abs(norm.response(s[:3], s[3:], theta))) for i, s in enumerate(sections)}
    order, total = [], np.zeros(len(theta))
    while levels:
        order.append(min(levels, key=lambda i: np.std(total + levels[i])))
        total += levels.pop(order[-1])
    return sections[order]
