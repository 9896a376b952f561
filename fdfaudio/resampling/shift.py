"""Delaying whole arrays, where looking ahead allows a centred filter and a negative delay."""

from __future__ import annotations

import math
import threading
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.edges import Edges, check_edges, extended, folded
from fdfaudio.common.rows import ROWS_AT_ONCE, Rows, empty_rows, groups
from fdfaudio.core.line_memory import LineBuffer
from fdfaudio.filters import Filter, FilterLike, resolve_filter
from fdfaudio.resampling.antialiasing import RUN, band_limited, fast_frames, reach_at_speed

_BLOCK = 1 << 16
_SHORT_LINE = 512  # samples. Cached, since allocating it costs more than delaying a short clip
_NO_DELAY = np.zeros((1, 1))


def delay(
    x: ArrayLike,
    delay: ArrayLike,
    filter: FilterLike = "transparent",
    *,
    axis: int | None = None,
    edges: Edges = "zeros",
) -> np.ndarray:
    """Delay a whole signal by any fraction of a sample. Returns the same length and dtype.

    `x` is a float or complex array with time along `axis` (by default 0). `delay` is in samples, of
    any size, and negative to advance: a number, one for each frame, or an array with the axes of
    `x` that broadcasts against it. `filter` is any that `resolve_filter` takes. `edges` is what
    lies beyond the ends of `x`: "zeros", "hold", "reflect" or "wrap".

    A delay that falls by s samples per frame plays `x` at the speed 1 + s. Above a speed of 1.08 an
    anti-aliasing low-pass is applied, as in `varispeed`. For a stream, use `DelayLine`.

    >>> delay(np.zeros(1000), [[0, 1.5, -2.25]]).shape  # three shifted copies
    (1000, 3)
    """
    rows, filter = Rows(x, axis), resolve_filter(filter)
    check_edges(edges)
    delays, frames = rows.values("delay", delay), len(rows.frames)
    if len(delays) not in (1, frames):
        raise ValueError(
            f"delay of shape {np.shape(delay)} must have one value in time, or one for each of "
            f"the {frames} frames: {rows.advice}"
        )
    if delays.size == 1 and not math.isfinite(delays.item()) and np.ndim(delay) == 0:
        raise ValueError(f"delay must be a finite number of samples, not {delay!r}")
    if len(delays) > 1:
        rows.warn_if_ambiguous("delay", delay)
    return rows.mapped(lambda x: delayed(x, delays, rows.count, filter, edges))


def look_ahead(shortest_delay: float, filter: FilterLike) -> int:
    """How many frames the input must run ahead for the filter to be centred at every delay.

    Feed a `DelayLine` that many frames early, and add as many to its delays.
    """
    return max(0, resolve_filter(filter).taps // 2 - 1 - math.floor(shortest_delay))


def delayed(
    x: np.ndarray, delays: np.ndarray, count: int, filter: Filter, edges: Edges
) -> np.ndarray:
    """`delay` without its checks, from (frames, columns) to (frames, count)."""
    y = empty_rows(x, len(x), count)
    if not y.size:
        return y
    if count == 1 or count > x.shape[1]:  # the reads of one column share its line
        _read_delayed(x, delays, filter, edges, y)
    else:
        for some in groups(count):
            theirs = delays[:, some] if delays.shape[1] > 1 else delays
            _read_delayed(x[:, some], theirs, filter, edges, y[:, some])
    if len(delays) > RUN and delays.shape[1] == 1:
        _remove_aliases(x, delays[:, 0], filter, edges, y)
    elif len(delays) > RUN:
        for k in range(count):
            _remove_aliases(x[:, k % x.shape[1], None], delays[:, k], filter, edges, y[:, k, None])
    return y


def _read_delayed(
    x: np.ndarray, delays: np.ndarray, filter: Filter, edges: Edges, y: np.ndarray
) -> None:
    """The buffer spans only the range of the delays: their common part shifts x instead."""
    half, delays = filter.taps // 2, delays.astype(np.float64, copy=False)
    shortest, longest = (delays.item(),) * 2 if delays.size == 1 else (delays.min(), delays.max())
    if not -(reach := len(x) + 2 * half) <= shortest <= longest <= reach:
        delays = folded(np.nan_to_num(delays), len(x), -reach, reach, edges)
        shortest, longest = delays.min(), delays.max()
    lead = half - 1 - math.floor(shortest)
    if longest + lead <= _SHORT_LINE and x.shape[1] <= ROWS_AT_ONCE:
        line = _short_line(threading.get_ident(), x.shape[1], filter, x.dtype)
    else:
        line = LineBuffer(longest + lead, x.shape[1], filter, x.dtype)
    line.play(extended(x, -math.ceil(longest) - half, lead, edges), _NO_DELAY, y[:0, :0])
    for start in range(0, len(x), _BLOCK):
        block = y[start : start + _BLOCK]
        now = delays if len(delays) == 1 else delays[start : start + _BLOCK]
        line.play(extended(x, start + lead, start + lead + len(block), edges), now + lead, block)


@lru_cache(16)
def _short_line(thread: int, channels: int, filter: Filter, dtype: np.dtype) -> LineBuffer:
    """A reused buffer. It needs no clearing, since all that is read has just been written."""
    return LineBuffer(_SHORT_LINE, channels, filter, dtype)


def _remove_aliases(
    x: np.ndarray, delays: np.ndarray, filter: Filter, edges: Edges, y: np.ndarray
) -> None:
    for start in range(0, len(x), _BLOCK):
        stop = min(start + _BLOCK, len(x))
        early, late = max(0, RUN - start), max(0, stop + RUN - len(x))
        near = delays[start - RUN + early : stop + RUN - late]
        if early or late:
            near = np.concatenate([near[:1].repeat(early), near, near[-1:].repeat(late)])
        frames, speeds = fast_frames(near)
        if len(frames):
            reach, frames = reach_at_speed(speeds.max(), filter), frames + start
            places = folded(frames - delays[frames], len(x), -reach, len(x) + reach, edges)
            source = partial(extended, x, edges=edges)
            y[frames] = band_limited(source, places, speeds, filter, y[frames])
