"""Writing between samples: the transpose of reading there."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import along_time
from fdfaudio.filters import ClosedForm, FilterLike, closed_form, resolve_filter
from fdfaudio.filters.table import FilterTable, TwoStageTable
from fdfkernels.compiler.simd import LANES
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.resampling.scatter import add_halves, scatter


def add_at(
    y: np.ndarray,
    positions: ArrayLike,
    values: ArrayLike,
    *,
    axis: int | None = None,
    filter: FilterLike = "transparent",
) -> None:
    """Add an impulse of each value to y, in place, at any positions in any order.

    It is the transpose of `sample_at`: `values` has the shape that that returns, or one that
    broadcasts to it. What falls outside y is lost.
    """
    if not isinstance(y, np.ndarray) or y.dtype not in (np.float32, np.float64):
        kind = f"an array of {y.dtype}" if isinstance(y, np.ndarray) else f"a {type(y).__name__}"
        raise TypeError(f"y is added to in place, so it must be float32 or float64, not {kind}")
    if not y.flags.writeable:
        raise ValueError("y is added to in place, so it must not be read-only")
    frames, filter = along_time(y, axis), resolve_filter(filter)
    places, sizes = _finite("positions", positions), _finite("values", values)
    is_across = y.ndim == 2 and axis in (1, -1)
    shape = frames.shape[1:] + places.shape if is_across else places.shape + frames.shape[1:]
    try:
        sizes = np.broadcast_to(sizes, shape)
    except ValueError:
        raise ValueError(
            f"values of shape {sizes.shape} do not fit these positions and channels: {shape}"
        ) from None
    if not sizes.size:
        return
    sizes = (np.moveaxis(sizes, 0, -1) if is_across else sizes).reshape(places.size, -1)
    places = places.ravel()
    channels = frames.T if y.ndim == 2 else frames[None]
    for channel, column in zip(channels, sizes.T, strict=True):
        row = np.require(channel, requirements=["C", "A"])
        if isinstance(filter, ClosedForm):
            _add_pairs(row, places, column, filter)
        elif isinstance(filter, TwoStageTable):
            _add_in_stages(row, places, column, filter)
        else:
            compiled(scatter, y.dtype)(row, 0, places, column, _centred(filter, y.dtype))
        if row is not channel:
            channel[:] = row
    if not np.may_share_memory(frames, y):  # it was not aligned
        y[:] = frames.T if is_across else frames


def _finite(name: str, given: ArrayLike) -> np.ndarray:
    array = np.asarray(given)
    if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite numbers")
    return np.require(array, np.float64, "A")


def _add_pairs(y: np.ndarray, places: np.ndarray, sizes: np.ndarray, filter: ClosedForm) -> None:
    places = np.clip(places, -2, len(y) + 2)
    newer = np.ceil(places).astype(np.intp)
    for frame, tap in zip(
        (newer, newer - 1), closed_form(newer - places, filter.cutoff), strict=True
    ):
        is_inside = (frame >= 0) & (frame < len(y))
        np.add.at(y, frame[is_inside], (tap * sizes)[is_inside])


def _add_in_stages(
    y: np.ndarray, places: np.ndarray, sizes: np.ndarray, table: TwoStageTable
) -> None:
    """Into the signal at twice the rate, whose half-way samples then pass the fixed stage."""
    on_samples, on_halves, fixed = _stages(table, y.dtype)
    first = max(math.floor(places.min()) - table.taps, 0)
    stop = min(math.ceil(places.max()) + table.taps, len(y))
    if first < stop:
        halves = np.zeros(stop - first + 2 * (len(fixed) + LANES), y.dtype)
        compiled(scatter, y.dtype)(y, 0, places, sizes, on_samples)
        compiled(scatter, y.dtype)(halves, first - len(fixed), places, sizes, on_halves)
        compiled(add_halves, y.dtype)(y[first:stop], halves, fixed)


@lru_cache(8)
def _centred(table: FilterTable, dtype: np.dtype) -> np.ndarray:
    """The rows of the last sample's worth of delay, oldest tap first."""
    return table.rows[-table.phases - 1 :, ::-1].astype(dtype, order="C")


@lru_cache(8)
def _stages(table: TwoStageTable, dtype: np.dtype) -> list[np.ndarray]:
    pairs = len(table.fixed) // 2
    fixed = np.pad(table.fixed[:pairs], ((48 if pairs <= 48 else 64) - pairs, 0))
    parts = table.rows[:, ::-2], table.rows[:, -2::-2], fixed
    return [part.astype(dtype, order="C") for part in parts]
