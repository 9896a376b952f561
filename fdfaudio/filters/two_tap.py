"""The closed form: Theorem 2 of Nagahara and Yamamoto, "H∞-Optimal Fractional Delay Filters".

It is the best filter for signals of the model W(s) = cutoff / (s + cutoff), with T = 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.stored import pickled_as
from fdfaudio.filters.variable_fir import VariableFir, whole_samples_before

# On recordings this matches linear interpolation, where the paper's 0.1 is a little worse.
DEFAULT_CUTOFF = 0.02


def closed_form(d: ArrayLike, cutoff: ArrayLike = DEFAULT_CUTOFF) -> tuple[Any, Any]:
    """Return the taps (a0, a1) of the H∞-optimal two-tap filter for a fractional delay.

    a0 = sinh(c (1 - d)) / sinh(c) weights the newer sample, and a1 = sinh(c d) / sinh(c) the older.
    `d` is the delay's fraction of a sample, from 0 to 1. `cutoff` is c, the bandwidth of the signal
    model in radians per sample: 0 gives linear interpolation. Arrays broadcast.
    """
    d, c = _checked(d, cutoff)
    a0 = (1 - d) * np.exp(-c * d) * (_decay(c * (1 - d)) / _decay(c))
    a1 = d * np.exp(-c * (1 - d)) * (_decay(c * d) / _decay(c))
    return a0, a1


def closed_form_error(d: ArrayLike, cutoff: ArrayLike = DEFAULT_CUTOFF) -> Any:
    """Return the worst-case error (the H∞ norm) of the filter `closed_form(d, cutoff)`.

    It is sqrt(c sinh(c d) sinh(c (1 - d)) / sinh(c)), for the fraction `d` of a sample, from 0 to
    1, and c = `cutoff` in radians per sample. Arrays broadcast.
    """
    d, c = _checked(d, cutoff)
    return c * np.sqrt(d * (1 - d) * _decay(c * d) * (_decay(c * (1 - d)) / _decay(c)))


@pickled_as("fdfaudio.ClosedForm")
@dataclass(frozen=True)
class ClosedForm(VariableFir):
    """The two-tap filter of `closed_form`, as a value for any `filter=` argument.

    `cutoff` is the bandwidth of the signal model in radians per sample: 0 gives linear
    interpolation. The taps are computed for each delay, and sum to at most 1.
    """

    cutoff: float = DEFAULT_CUTOFF
    taps: ClassVar[int] = 2

    def __post_init__(self) -> None:
        _checked(0, self.cutoff)
        object.__setattr__(self, "cutoff", float(self.cutoff))

    def taps_at(self, delay: float) -> tuple[int, np.ndarray]:
        """Return the whole part m of `delay` samples, and the taps for z^-m and z^-(m+1)."""
        m = whole_samples_before(self.taps, delay)
        return m, np.array(closed_form(delay - m, self.cutoff))


def _decay(x: np.ndarray) -> np.ndarray:
    """sinh(x) exp(-x) / x, which neither overflows nor is 0/0 at x = 0."""
    x = np.maximum(x, 1e-100)
    return -np.expm1(-x) * (1 + np.exp(-x)) / 2 / x


def _checked(d: ArrayLike, cutoff: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    fraction, c = np.asarray(d, float), np.asarray(cutoff, float)
    if (bad := fraction[~((fraction >= 0) & (fraction <= 1))]).size:
        raise ValueError(f"d must be a fraction from 0 to 1, not {bad[0]}")
    if (bad := c[~((c >= 0) & np.isfinite(c))]).size:
        raise ValueError(f"cutoff must be finite and at least 0 radians per sample, not {bad[0]}")
    return fraction, c
