"""Writing between samples: the transpose of reading there."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import aligned_zeros, along_time
from fdfaudio.filters import ClosedForm, FilterLike, closed_form, resolve_filter
from fdfaudio.filters.table import FilterTable
from fdfkernels.dsp.resampling.scatter import scatter_kernel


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
        else:
            scatter_kernel(y.dtype)(row, places, column, _rows(filter, y.dtype))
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


@lru_cache(8)
def _rows(table: FilterTable, dtype: np.dtype) -> np.ndarray:
    """The centred taps, oldest first, for each step of a sample's worth of delay and its end."""
    centre = table.taps // 2 - 1
    rows = [table.taps_at(centre + step / table.phases)[1][::-1] for step in range(table.phases)]
    aligned = aligned_zeros((table.phases + 1, table.taps), dtype)
    aligned[:] = [*rows, np.roll(rows[0], -1)]
    return aligned
