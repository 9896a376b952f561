"""The pipeline behind `resample`, `varispeed` and `Resampler`.

    x ─▶ low-pass and upsample by 2 ─▶ interpolate at each position of a time map ─▶ y

Where the speed would shift the low-passed signal above the output's Nyquist frequency, it is
interpolated at two or three times the output rate, and decimated through a second low-pass. That
filter is fixed at the output rate, so its cut-off follows the speed.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.edges import Edges, extended
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.migrations.stream_pickles import migrated
from fdfaudio.resampling.lowpass import Quality, quality_of
from fdfaudio.resampling.oversampling import DoubledHistory
from fdfaudio.resampling.readers import read, read_and_decimate
from fdfaudio.resampling.time_maps import Steady, TimeMap, Varying

_FORMAT = 2
_IDENTITY = Steady(Fraction(1))


class Stream:
    """Resamples blocks of any size, and returns each output frame as soon as it is complete."""

    def __init__(
        self,
        channels: int,
        time_map: TimeMap,
        quality: Quality,
        *,
        low_latency: bool = False,
        fastest: float = 0,
        dtype: DTypeLike = np.float32,
    ) -> None:
        """If `time_map` will be replaced later, `fastest` is the longest step it may have."""
        step = max(1.0, time_map.fastest) if isinstance(time_map, Steady) else 1.0
        self.time_map, self.channels, self.quality, self._step = time_map, channels, quality, step
        lead = quality.lead if fastest else self._lead
        memory = math.ceil(2 * (lead + 1) * max(fastest, time_map.fastest))
        self.history = DoubledHistory(channels, step, memory, quality, low_latency, np.dtype(dtype))
        self._keywords = {"low_latency": low_latency, "fastest": fastest}
        self.made = 0

    @property
    def latency(self) -> int:
        if self._copies:
            return 0
        return self.history.latency + math.ceil(self._lead * self.time_map.fastest)

    def feed(self, x: np.ndarray, *, is_last: bool = False) -> np.ndarray:
        """Take a block and return the output that it completes; if `is_last`, all the rest."""
        history, end = self.history, self.history.frames + len(x)
        history.convert(x.dtype)
        if self._copies:
            for chunk in _chunks(x, history.chunk):
                history.take(chunk)  # in case the speed changes
            self.made = end
            return np.where(np.isfinite(x), x, 0)

        if isinstance(self.time_map, Varying):  # which knows only a chunk ahead
            assert not is_last, "whole signals are for `play`, and files bring their own silence"
            return np.concatenate([x[:0], *map(self._advance, _chunks(x, history.chunk))])

        first = self.made
        total = self.time_map.frames_before(end) if is_last else self._complete(end)
        y = np.empty((max(0, total - first), self.channels), x.dtype)
        for chunk in _chunks(x, history.chunk):
            self._advance(chunk, total, y[self.made - first :])
        while self.made < total:  # silence follows the end, and a fall in speed may free a few
            frames = min(self.latency + 1, history.chunk) if is_last else 0
            self._advance(np.zeros((frames, self.channels), x.dtype), total, y[self.made - first :])
        return y

    def play(self, x: np.ndarray, edges: Edges, y: np.ndarray) -> None:
        """Reset, and fill y from the whole signal x."""
        if self.time_map == _IDENTITY:
            y[:] = np.where(np.isfinite(x), x, 0)
            return
        history, self.time_map, self.made = self.history, self.time_map.rewound(), 0
        around = math.ceil((self._lead + 1) * self.time_map.fastest) if self._lead else 0
        history.clear(0 if edges == "zeros" else -history.reach - around)
        stop = history.frames_for(len(x) + around)
        for start in range(history.frames, stop, history.chunk):
            chunk = extended(x, start, min(start + history.chunk, stop), edges)
            self._advance(chunk, len(y), y[self.made :])

    def __getstate__(self) -> Stored:
        shape = {"channels": self.channels, "filter": self.quality.name, **self._keywords}
        progress = {"course": self.time_map, "made": self.made, "step": self._step}
        return {"format": _FORMAT, **shape, **progress, **self.history.get_state()}

    def __setstate__(self, state: Stored) -> None:
        check_format("resampler", stored := migrated(state), _FORMAT)
        first = Steady(Fraction(stored["step"])) if stored["fastest"] else stored["course"]
        keywords = {name: stored[name] for name in ("low_latency", "fastest")}
        Stream.__init__(self, stored["channels"], first, quality_of(stored["filter"]), **keywords)
        self.time_map, self.made = stored["course"], stored["made"]
        self.history.set_state(stored)

    @property
    def _copies(self) -> bool:
        return self.time_map == _IDENTITY and self.made == self.history.frames

    @property
    def _phases(self) -> int:
        """The oversampling of the output that prevents aliasing."""
        highest = self.time_map.fastest / self._step
        return 1 if highest <= self.quality.alias_free_speed else 2 if highest <= 3 else 3

    @property
    def _lead(self) -> int:
        return self.quality.lead if self._phases > 1 else 0

    def _complete(self, frames: int) -> int:
        """The output frames that are complete after `frames` of input."""
        return self.time_map.frames_before(self.history.horizon(frames)) - self._lead

    def _advance(
        self, x: np.ndarray, most: float = math.inf, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take a chunk, and return the output that it completes, up to frame `most`."""
        self.history.take(x)
        self.history.double()
        count = max(0, int(min(most, self._complete(self.history.frames))) - self.made)
        y = np.empty((count, self.channels), x.dtype) if out is None else out[:count]
        done, phases = 0, self._phases
        reader = read if phases == 1 else partial(read_and_decimate, phases=phases)
        while done < count:
            done += reader(self.history, self.time_map, self.made + done, y[done:])
        self.made += count
        return y


def _chunks(x: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (x[start : start + size] for start in range(0, len(x), size))
