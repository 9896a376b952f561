"""The one path of resampling: a doubled history, read along a course.

    x ─▶ low-pass, at twice the rate ─▶ a short read at each position ─▶ y

Where the speed would lift what the low-pass lets through above the output's Nyquist frequency, the
read runs at two or three times the output's rate, and a second low-pass comes down from there. That
one is fixed at the output's rate, and so its cut-off follows the speed.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from fdfaudio.common.limits import FASTEST
from fdfaudio.fir import lagrange_taps
from fdfaudio.resampling import lowpass
from fdfaudio.resampling.courses import Steady, Varying
from fdfaudio.resampling.history import DoubledHistory, second_stage
from fdfkernels.resampling import reading
from fdfkernels.resampling.doubling import HALVES, SAMPLES, SEGMENT
from fdfkernels.resampling.entries import compiled
from fdfkernels.ring import ring_length
from fdfkernels.simd import LANES

_LAG = math.ceil(lowpass.REACH) + 1  # of the second low-pass
LEAD = _LAG + 2  # frames of the course that it needs on either side of an output
_HARMLESS = 1.0005  # so little past the stop band's edge, the first low-pass is still 135 dB down
_GRID = 1 << 16  # frames from one exact position to the next
_DECIMATED_AT_ONCE = 3584


class Stream:
    """Input comes in blocks of any size, and output leaves as soon as it is complete."""

    def __init__(self, channels: int, course: Steady | Varying, low_latency: bool = False) -> None:
        step = max(1.0, course.fastest) if isinstance(course, Steady) else 1.0
        self.course, self.channels, self._band = course, channels, 1 / step
        memory = math.ceil(2 * (LEAD + 1) * FASTEST * step)
        self.history = DoubledHistory(channels, self._band, memory, low_latency)
        self.made = 0

    @property
    def latency(self) -> int:
        if self._copies:
            return 0
        return self.history.latency + math.ceil(self._lead * self.course.fastest)

    def feed(self, x: np.ndarray, *, is_last: bool = False) -> np.ndarray:
        """The output that x completes, or with the last block all the rest."""
        history, end = self.history, self.history.frames + len(x)
        history.convert(x.dtype)
        if self._copies:
            for chunk in _chunks(x, history.chunk):
                history.take(chunk)  # in case the speed changes
            self.made = end
            return np.where(np.isfinite(x), x, 0)

        if isinstance(self.course, Varying):  # which knows only a chunk ahead
            parts = [self._after(chunk) for chunk in _chunks(x, history.chunk)]
            total = self.course.frames_before(end) if is_last else 0
            while self.made < total:
                parts.append(self._after(self._silence(), total))
            return np.concatenate([x[:0], *parts])

        first = self.made
        total = self.course.frames_before(end) if is_last else self._complete(end)
        y = np.empty((max(0, total - first), self.channels), x.dtype)
        for chunk in _chunks(x, history.chunk):
            self._after(chunk, total, y[self.made - first :])
        while self.made < total:  # silence follows the end, and a fall in speed may free a few
            self._after(self._silence() if is_last else x[:0], total, y[self.made - first :])
        return y

    @property
    def _copies(self) -> bool:
        return self.course == _AS_IT_IS and self.made == self.history.frames

    @property
    def _phases(self) -> int:
        """Reads for each frame of output, so that nothing folds back below its Nyquist."""
        highest = self.course.fastest * self._band
        return 1 if highest <= _HARMLESS else 2 if highest <= 3 else 3

    @property
    def _lead(self) -> int:
        return LEAD if self._phases > 1 else 0

    def _complete(self, frames: int) -> int:
        """How many frames of output so many of input allow."""
        return self.course.frames_before(self.history.horizon(frames)) - self._lead

    def _silence(self) -> np.ndarray:
        frames = min(self.latency + 1, self.history.chunk)
        return np.zeros((frames, self.channels), self.history.rings.dtype)

    def _after(
        self, x: np.ndarray, most: float = math.inf, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Take a chunk, and make the output up to frame `most` that is then complete."""
        self.history.take(x)
        self.history.double()
        count = max(0, int(min(most, self._complete(self.history.frames))) - self.made)
        y = np.empty((count, self.channels), x.dtype) if out is None else out[:count]
        done = 0
        while done < count:
            if self._phases > 1:
                frames = self._read_and_decimate(y[done : done + _DECIMATED_AT_ONCE])
            else:
                frames = self._read(y[done:])
            done, self.made = done + frames, self.made + frames
        return y

    def _read(self, y: np.ndarray) -> int:
        """Fill y, or the start of it, and return how many frames that was."""
        if isinstance(self.course, Varying):
            self._read_along(*self.course.stretch(self.made, self.made + len(y)), np.ones(1), y)
            return len(y)
        rings, spacing = self.history.rings, self.history.spacing
        past_grid = (self.made - self.course.frame) % _GRID
        origin, start = divmod(self.course.at(self.made - past_grid) / spacing, 1)
        course, y = (float(start), self.course.fastest / spacing, past_grid), y[: _GRID - past_grid]
        kernel = compiled(reading.read_steadily, y.dtype)
        kernel(rings[SAMPLES], rings[HALVES], origin, course, second_stage(y.dtype), y)
        return len(y)

    def _read_and_decimate(self, y: np.ndarray) -> int:
        whole, offsets = self.course.stretch(self.made - LEAD, self.made + len(y) + LEAD)
        weights, taps = _third_stage(self._phases, y.dtype)
        rings = np.zeros((len(taps), self.channels, ring_length(len(offsets) + SEGMENT)), y.dtype)
        for ring, between in zip(rings, weights, strict=True):
            # The reads start so far in that the filter never looks round the ring's end.
            reads = ring[:, LANES + SEGMENT :][:, : len(offsets) - 3]
            self._read_along(whole, offsets, between, reads.T)
        compiled(reading.decimate, y.dtype)(rings, SEGMENT + LEAD - 1 + _LAG, taps, y)
        return len(y)

    def _read_along(
        self, whole: int, offsets: np.ndarray, weights: np.ndarray, y: np.ndarray
    ) -> None:
        rings, spacing = self.history.rings, self.history.spacing
        origin, rest = divmod(whole, spacing)
        positions = offsets if spacing == 1 else (offsets + rest) / spacing
        kernel = compiled(reading.read_along, y.dtype)
        course = positions[:, None], weights
        kernel(rings[SAMPLES], rings[HALVES], origin, course, second_stage(y.dtype), y)


_AS_IT_IS = Steady(Fraction(1))


@cache
def _third_stage(phases: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """For each phase, the weights of a cubic through four positions, and the low-pass's taps."""
    shifts = np.arange(phases) / phases
    taps = lowpass.sliding_rows(_LAG, -shifts) / phases
    return lagrange_taps(1 + shifts, 4), taps.astype(dtype)


def _chunks(x: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (x[start : start + size] for start in range(0, len(x), size))
