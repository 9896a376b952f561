"""Shifting recorded audio, where looking ahead allows a centred filter and a negative delay."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import along_time, as_given
from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.line import DelayLine, as_delays

_BLOCK = 1 << 16


def delay(
    x: ArrayLike, delay: ArrayLike, filter: FilterLike = "transparent", *, axis: int | None = None
) -> np.ndarray:
    """Delay a whole array by a number of samples, and keep its length. Negative delays advance.

    `delay` is a number or a signal, as in `DelayLine.process`, but has no range. If it has more
    columns than `x` has channels, so has the result. There is silence before and after `x`.
    With `axis=-1`, time runs along the rows of `x`, of `delay` and of the result.
    """
    x, filter = along_time(x, axis), resolve_filter(filter)
    frames, delays = x if x.ndim == 2 else x[:, None], as_given(np.asarray(delay), axis)
    channels = frames.shape[1]
    outputs = max(channels, delays.shape[1] if delays.ndim == 2 else 0)
    if channels and outputs % channels:
        outputs = channels  # which `as_delays` explains
    delays = as_delays(delays, (len(x), outputs))
    if np.ndim(delay) == 0 and not np.isfinite(delays).all():
        raise ValueError(f"delay must be a finite number of samples, not {delay!r}")
    y = np.empty_like(frames, shape=(len(x), outputs))
    if y.size:
        reach = len(x) + filter.taps  # any further, and only silence is read
        delays = np.nan_to_num(
            delays.clip(-reach, reach).astype(np.float64, copy=False), copy=False
        )
        lead = look_ahead(delays.min(), filter)
        line = DelayLine(delays.max() + lead, channels, filter, outputs)
        line.process(_padded(frames, 0, lead), 0.0)
        for start in range(0, len(x), _BLOCK):
            block = y[start : start + _BLOCK]
            now = delays if len(delays) == 1 else delays[start : start + _BLOCK]
            line.process(_padded(frames, start + lead, len(block)), now + lead, out=block)
    return as_given(y.reshape(x.shape) if outputs == channels else y, axis)


def look_ahead(shortest_delay: float, filter: FilterLike) -> int:
    """How many frames the input must run ahead for the filter to be centred at every delay.

    Feed a `DelayLine` that many frames early, and add as many to its delays.
    """
    return max(0, resolve_filter(filter).taps // 2 - 1 - math.floor(shortest_delay))


def _padded(frames: np.ndarray, start: int, count: int) -> np.ndarray:
    block = frames[start : start + count]
    return block if len(block) == count else np.pad(block, ((0, count - len(block)), (0, 0)))
