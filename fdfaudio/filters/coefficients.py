"""A filter's coefficients, laid out as the kernels read them."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.filters.lookup import FilterLike, resolve_filter
from fdfaudio.filters.table import FilterTable, TwoStageTable
from fdfaudio.filters.two_tap import ClosedForm

if TYPE_CHECKING:
    from fdfkernels.dsp.interpolation import Interpolator


def interpolator(filter: FilterLike, dtype: DTypeLike = np.float32) -> "Interpolator":
    """Return a filter as the `Interpolator` tuple that `fdfkernels.primitives` takes.

    `filter` is a name, a filter or a table's file: see `resolve_filter`. `dtype` is float32 or
    float64, and must match that of the ring buffer that it will read.
    """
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
    """The rows, flat and oldest tap first. A spare row lets the last blend with a next one."""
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
