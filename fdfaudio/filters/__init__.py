"""The filters that a delay line can read through.

The closed form is Theorem 2 of Nagahara and Yamamoto, "H∞-Optimal Fractional Delay Filters": the
best filter for signals of the model W(s) = cutoff / (s + cutoff), with T = 1.
"""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fdfaudio.filters import classics
from fdfaudio.filters.table import SHIPPED, TABLES, FilterTable, TwoStageTable
from fdfaudio.filters.variable_fir import VariableFir, whole_samples_before

if TYPE_CHECKING:
    from fdfkernels.dsp.interpolation import Interpolator

# On recordings this matches linear interpolation, where the paper's 0.1 is a little worse.
DEFAULT_CUTOFF = 0.02
NAMES = ("closed-form", *SHIPPED)
OWN = "own"  # what a filter that is not shipped is called
CHOICES = (
    f"closed-form, {', '.join(TABLES)}; linear, lagrange4, kaiser32 and the like; or a table's file"
)


def closed_form(d: ArrayLike, cutoff: ArrayLike = DEFAULT_CUTOFF) -> tuple[Any, Any]:
    """The taps a0(d) and a1(d) of the optimal filter for a fraction d from 0 to 1.

    `cutoff` is in radians per sample; 0 gives linear interpolation. Arrays broadcast.
    """
    d, c = _checked(d, cutoff)
    a0 = (1 - d) * np.exp(-c * d) * (_decay(c * (1 - d)) / _decay(c))
    a1 = d * np.exp(-c * (1 - d)) * (_decay(c * d) / _decay(c))
    return a0, a1


def closed_form_error(d: ArrayLike, cutoff: ArrayLike = DEFAULT_CUTOFF) -> Any:
    """The H∞ norm of that filter's error: sqrt(c sinh(c d) sinh(c (1 - d)) / sinh(c))."""
    d, c = _checked(d, cutoff)
    return c * np.sqrt(d * (1 - d) * _decay(c * d) * (_decay(c * (1 - d)) / _decay(c)))


@dataclass(frozen=True)
class ClosedForm(VariableFir):
    """The two-tap filter of Theorem 2, whose taps the kernels work out for every delay."""

    cutoff: float = DEFAULT_CUTOFF
    taps: ClassVar[int] = 2

    def __post_init__(self) -> None:
        _checked(0, self.cutoff)
        object.__setattr__(self, "cutoff", float(self.cutoff))

    def taps_at(self, delay: float) -> tuple[int, np.ndarray]:
        """The whole samples m of a delay, and the taps for z^-m and z^-(m+1)."""
        m = whole_samples_before(self.taps, delay)
        return m, np.array(closed_form(delay - m, self.cutoff))


Filter = ClosedForm | FilterTable
FilterLike = Filter | str | os.PathLike[str]


def resolve_filter(filter: FilterLike) -> Filter:
    """A filter from its name, from a table's file, or from itself."""
    if isinstance(filter, Filter):
        return filter
    if not isinstance(filter, str | os.PathLike):
        raise TypeError(f"filter must be a name, a ClosedForm or a FilterTable, not {filter!r}")
    if filter == "closed-form":
        return ClosedForm()
    if filter in TABLES:
        return FilterTable.shipped(str(filter))
    if Path(filter).is_file():
        return FilterTable.load(filter)
    if filter == "linear":
        return ClosedForm(0)
    if classics.NAME.fullmatch(str(filter)):
        return classics.classic(str(filter))
    raise ValueError(f"unknown filter '{filter}': use {CHOICES}")


def name_of(filter: Filter) -> str:
    return next((name for name in NAMES if filter == resolve_filter(name)), OWN)


def interpolator(filter: FilterLike, dtype: DTypeLike = np.float32) -> "Interpolator":
    """A filter in the form that kernels take, such as `fdfkernels.primitives.read`."""
    from fdfkernels.dsp.interpolation import MAX_SERIES_CUTOFF, Interpolator
    from fdfkernels.dsp.interpolation.stages import FINE

    filter = resolve_filter(filter)
    if isinstance(filter, ClosedForm):
        series = _sinh_series(min(filter.cutoff, MAX_SERIES_CUTOFF), np.dtype(dtype))
        # Past 1e30 every tap is already 0 or 1, and float32 could not hold twice the cutoff.
        return Interpolator(2, 0, min(filter.cutoff, 1e30), series)
    phases = FINE if isinstance(filter, TwoStageTable) and filter.is_fine else filter.phases
    return Interpolator(filter.taps, phases, 0.0, _coefficients(filter).astype(dtype))


def _coefficients(table: FilterTable) -> np.ndarray:
    """Rows turn their oldest tap first. Each is blended with the next, so a spare one ends them."""
    from fdfkernels.dsp.interpolation import row_length
    from fdfkernels.dsp.interpolation.stages import PHASES, ROW, padded_pairs

    if not isinstance(table, TwoStageTable):
        padding = row_length(table.taps) - table.taps
        return np.pad(table.rows[:, ::-1], ((0, 1), (padding, 0))).ravel()
    rows = table.padded_rows if table.is_fine else table.rows
    read = np.hstack([rows[:, ::-2], rows[:, -2::-2]]).ravel()  # the samples, then the halves
    read = np.pad(read, (0, (PHASES + 2) * ROW - len(read)))
    pairs = len(table.fixed) // 2
    fixed = np.pad(table.fixed[:pairs], (padded_pairs(pairs) - pairs, 0))
    return np.concatenate([_coefficients(table.short_table), read, fixed])


def _sinh_series(c: float, dtype: np.dtype) -> np.ndarray:
    """Q's coefficients, highest first, in sinh(c u) / sinh(c) = u + u (u² - 1) Q(u²)."""
    terms = np.array([c ** (2 * k) / math.factorial(2 * k + 1) for k in reversed(range(24))])
    q = np.cumsum(terms / terms.sum())[:-1]
    needed = max(1, int(np.sum(q > np.finfo(dtype).eps / 4)))
    return q[-needed:].astype(dtype)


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
