"""Adding impulses between samples: the transpose of interpolation."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.rows import Rows
from fdfaudio.filters import ClosedForm, Filter, FilterLike, closed_form, resolve_filter
from fdfaudio.filters.table import FilterTable, TwoStageTable
from fdfaudio.filters.variable_fir import lagrange_taps
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.resampling.scatter import add_halves, scatter
from fdfkernels.numba_tools.simd import LANES


def add_at(
    y: np.ndarray,
    positions: ArrayLike,
    values: ArrayLike,
    *,
    axis: int | None = None,
    filter: FilterLike = "transparent",
) -> None:
    """Add band-limited impulses to `y` at fractional positions, in place. Returns None.

    `y` is a writable float or complex array with time along `axis` (by default 0). `positions` are
    in samples from its start, in any order, and what falls outside `y` is dropped. `values` are the
    amplitudes, and broadcast to the shape of `sample_at(y, positions)`, of which this is the
    transpose. `filter` shapes each impulse, and is any that `resolve_filter` takes.

    >>> response = np.zeros(4800)
    >>> add_at(response, [100.25, 731.6], [1.0, 0.4])  # a direct sound and a reflection
    """
    if not isinstance(y, np.ndarray) or y.dtype.char not in "fdFD":
        kind = f"an array of {y.dtype}" if isinstance(y, np.ndarray) else f"a {type(y).__name__}"
        raise TypeError(f"y is added to in place, so it must be float32 or float64, not {kind}")
    if not y.flags.writeable:
        raise ValueError("y is added to in place, so it must not be read-only")
    Rows(y, axis)  # checks the axis as `sample_at` does
    time, filter = (axis or 0) % y.ndim, resolve_filter(filter)
    places = _checked("positions", positions, "fiu", y)
    sizes = _checked("values", values, "fiu" + y.dtype.kind, y)
    shape = y.shape[:time] + places.shape + y.shape[time + 1 :]
    try:
        sizes = np.broadcast_to(sizes, shape)
    except ValueError:
        raise ValueError(
            f"values of shape {sizes.shape} do not fit these positions and channels: {shape}"
        ) from None
    if not sizes.size:
        return
    sizes = sizes.reshape(*y.shape[:time], -1, *y.shape[time + 1 :])
    signals, sizes = np.moveaxis(y, time, -1), np.moveaxis(sizes, time, -1)
    for row in np.ndindex(signals.shape[:-1]):
        _add(signals[row].real, places.ravel(), sizes[row].real, filter)
        if sizes.dtype.kind == "c":
            _add(signals[row].imag, places.ravel(), sizes[row].imag, filter)


def _checked(name: str, given: ArrayLike, kinds: str, y: np.ndarray) -> np.ndarray:
    """Finite numbers, copied if they overlap y, since they are read while y is written."""
    array = np.asarray(given)
    if array.dtype.kind not in kinds or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite numbers{'' if 'c' in kinds else ', and real'}")
    array = np.require(array, complex if array.dtype.kind == "c" else float, "A")
    return array.copy() if np.may_share_memory(array, y) else array


def _add(signal: np.ndarray, places: np.ndarray, sizes: np.ndarray, filter: Filter) -> None:
    y = np.require(signal, requirements=["C", "A"])
    if isinstance(filter, ClosedForm):
        _add_pairs(y, places, sizes, filter)
    elif isinstance(filter, TwoStageTable):
        _add_in_stages(y, places, sizes, filter)
    else:
        compiled(scatter, y.dtype)(y, 0, places, sizes, _centred(filter, y.dtype))
    if y is not signal:
        signal[:] = y


def _add_pairs(y: np.ndarray, places: np.ndarray, sizes: np.ndarray, filter: ClosedForm) -> None:
    places = np.clip(places, -2, len(y) + 2)
    newer = np.ceil(places).astype(np.intp)
    for age, tap in enumerate(closed_form(newer - places, filter.cutoff)):
        frame = newer - age
        is_inside = (frame >= 0) & (frame < len(y))
        np.add.at(y, frame[is_inside], (tap * sizes)[is_inside])


def _add_in_stages(y: np.ndarray, at: np.ndarray, sizes: np.ndarray, table: TwoStageTable) -> None:
    """Add at twice the rate, then pass the half-sample values through the fixed filter."""
    on_samples, on_halves, fixed = _stages(table, y.dtype)
    first = max(math.floor(at.min()) - table.taps, 0)
    stop = min(math.ceil(at.max()) + table.taps, len(y))
    if first < stop:
        halves = np.zeros(stop - first + 2 * (len(fixed) + LANES), y.dtype)
        add = compiled(scatter, y.dtype)
        for k, (places, shares) in enumerate(_on_rows(at, sizes, table)):
            rows = slice(k, k + table.phases + 1)
            add(y, 0, places, shares, on_samples[rows])
            add(halves, first - len(fixed), places, shares, on_halves[rows])
        compiled(add_halves, y.dtype)(y[first:stop], halves, fixed)


def _on_rows(places: np.ndarray, sizes: np.ndarray, table: TwoStageTable) -> list[tuple]:
    """The kernel blends only two rows, so a fine table's cubic takes one pass for each of four."""
    if not table.is_fine:
        return [(places, sizes)]
    newer = np.ceil(places)
    rows = np.minimum(np.floor((newer - places) * table.phases), table.phases - 1)
    weights = lagrange_taps(1 + (newer - places) * table.phases - rows, 4)
    return [(newer - rows / table.phases, sizes * weight) for weight in weights.T]


@lru_cache(8)
def _centred(table: FilterTable, dtype: np.dtype) -> np.ndarray:
    """The centred rows, oldest tap first."""
    return table.rows[-table.phases - 1 :, ::-1].astype(dtype, order="C")


@lru_cache(8)
def _stages(table: TwoStageTable, dtype: np.dtype) -> list[np.ndarray]:
    pairs = len(table.fixed) // 2
    fixed = np.pad(table.fixed[:pairs], ((48 if pairs <= 48 else 64) - pairs, 0))
    rows = np.pad(table.padded_rows, ((0, 1), (0, 0))) if table.is_fine else table.rows
    parts = rows[:, ::-2], rows[:, -2::-2], fixed
    return [part.astype(dtype, order="C") for part in parts]
