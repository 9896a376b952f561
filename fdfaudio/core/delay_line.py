"""The streaming delay line."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import FLOATS, prepare
from fdfaudio.common.limits import MAX_CHANNELS, MAX_DELAY, checked, checked_count
from fdfaudio.common.stored import Stored, pickled_as
from fdfaudio.core.line_memory import LineBuffer
from fdfaudio.filters import Filter, FilterLike, resolve_filter


@pickled_as("fdfaudio.DelayLine")
class DelayLine:
    """A streaming delay of any fraction of a sample, which may change on every frame.

    `max_delay` is the longest delay, in samples. `filter` is the interpolator, as `resolve_filter`
    takes it: "closed-form" is the fastest, and "transparent" is for accuracy. No filter adds
    latency to the delay. `outputs` is a multiple of `channels`, for a multi-tap delay: output k
    reads channel k % channels at a delay of its own. One thread at a time may use a line.

    >>> line = DelayLine(2048, channels=2, filter="hinf16")
    >>> line.process(np.zeros((256, 2), np.float32), 10.25).shape
    (256, 2)
    """

    _outputs: int | None = None

    def __init__(
        self,
        max_delay: float,
        channels: int = 1,
        filter: FilterLike = "closed-form",
        outputs: int | None = None,
    ) -> None:
        max_delay = checked("max_delay", max_delay, 0, MAX_DELAY, "samples")
        channels = checked_count("channels", channels, 1, MAX_CHANNELS)
        if outputs is not None:
            self._outputs = checked_count("outputs", outputs, channels, MAX_CHANNELS)
            if self._outputs % channels:
                raise ValueError(
                    f"outputs must be a multiple of the {channels} channels, not {outputs}"
                )
        self._history = LineBuffer(max_delay, channels, resolve_filter(filter))

    @property
    def max_delay(self) -> float:
        """The longest delay allowed, in samples."""
        return self._history.max_delay

    @property
    def channels(self) -> int:
        """The number of input channels."""
        return self._history.channels

    @property
    def outputs(self) -> int:
        """The number of output channels."""
        return self._outputs or self._history.channels

    @property
    def filter(self) -> Filter:
        """The interpolation filter, as a `ClosedForm` or a `FilterTable`."""
        return self._history.filter

    def process(self, x: ArrayLike, delay: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """Delay the next block, and return it in the same dtype, with a column for each output.

        `x` is float32 or float64, (frames,) or (frames, channels). NaN and infinity count as 0.
        `delay` is in samples, and is not smoothed: a number, or an array of (frames,), (frames,
        outputs) or (1, outputs). A number outside 0 to `max_delay` raises ValueError; an array is
        clamped, and NaN counts as 0. `out` receives the result if given, and may be `x`.
        """
        history = self._history
        frames, y, result = prepare(x, out, history.channels, self._outputs)
        delays = self._delays(delay, y)
        if out is not None and np.may_share_memory(delays, out):
            delays = delays.copy()
        history.play(frames, delays, y)
        return result

    def reset(self) -> None:
        """Clear the line to silence."""
        self._history.clear()

    def __getstate__(self) -> Stored:
        return vars(self) | {"_history": self._history.__getstate__()}

    def __setstate__(self, stored: Stored) -> None:
        vars(self).update(stored)
        if isinstance(stored["_history"], dict):  # older pickles hold the LineBuffer itself
            self._history = LineBuffer.__new__(LineBuffer)
            self._history.__setstate__(stored["_history"])

    def __repr__(self) -> str:
        outputs = f", outputs={self._outputs}" if self._outputs else ""
        shape = f"{self.max_delay:.12g}, channels={self.channels}"
        return f"DelayLine({shape}, filter={self.filter!r}{outputs})"

    def _delays(self, delay: ArrayLike, y: np.ndarray) -> np.ndarray:
        """The delay as floats in one row or one per frame, and one column or one per output."""
        if type(delay) is float and 0 <= delay <= self._history.max_delay:
            return np.array(delay, ndmin=2)  # the common case, without the cost of the checks
        delays, (frames, outputs) = np.asarray(delay), y.shape
        if delays.dtype not in FLOATS or not delays.flags.aligned:
            if delays.dtype.kind not in "fiu":
                raise TypeError(
                    f"delay must be a number of samples or an array of them, not {delay!r}"
                )
            delays = delays.astype(np.float64)
        if not delays.ndim:
            checked("delay", delays.item(), 0, self.max_delay, "samples")
        if delays.shape == (frames,):
            return delays[:, None]
        if delays.shape in ((), y.shape, (frames, 1), (1, outputs), (1, 1)):
            return np.atleast_2d(delays)
        raise ValueError(
            f"delay must be a number or of shape ({frames},), ({frames}, {outputs}) or "
            f"(1, {outputs}), not {delays.shape}"
        )
