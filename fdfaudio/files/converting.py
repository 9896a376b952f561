"""Converting a file to another sample rate or speed."""

import math
import warnings
from fractions import Fraction

import numpy as np

from fdfaudio.common.edges import Edges, check_edges
from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked
from fdfaudio.common.stored import pickled_as
from fdfaudio.files.curve import SpeedCurve
from fdfaudio.files.file_processor import FileProcessor
from fdfaudio.files.info import FileWarning
from fdfaudio.filters import FilterLike


@pickled_as("fdfaudio.files.Conversion")
class Conversion(FileProcessor):
    """A processor for `files.process` that changes a file's sample rate, or its speed and pitch.

    `sample_rate` (Hz) and `channels` are the input's, and `rate` is the output's. `speed` is a
    factor, or a curve of them over output time from `read_speeds`. `filter` and `edges` are as for
    `resample`. Any `edges` but "zeros", such as "wrap" for a loop, holds the whole file in memory.
    """

    _edges: Edges = "zeros"  # the default for an old pickle that lacks it
    _rest: np.ndarray | None = None  # the output, once the input has ended

    def __init__(
        self,
        sample_rate: float,
        channels: int,
        rate: float | None = None,
        speed: float | Fraction | SpeedCurve = 1,
        *,
        edges: Edges = "zeros",
        filter: FilterLike = "transparent",
    ) -> None:
        from fdfaudio.resampling.lowpass import quality_of
        from fdfaudio.resampling.pipeline import Stream
        from fdfaudio.resampling.time_maps import Steady, Varying, checked_speed, checked_step

        check_edges(edges)
        self.output_rate = rate = sample_rate if rate is None else rate
        self._step = checked_step(sample_rate, rate)
        checked("the new rate", rate, 1, max(sample_rate, MAX_SAMPLE_RATE), "Hz")
        self._legs: _Legs | None = None
        course: Steady | Varying
        if isinstance(speed, SpeedCurve) and np.ptp(speed.speeds):
            if self._step != 1:
                raise ValueError("a curve of speeds cannot go with a new rate: take two passes")
            checked_speed(speed.speeds.min())
            self._legs = _Legs(*speed.in_samples(sample_rate))
            course = Varying(self._legs.speeds, float(checked_speed(speed.speeds.max())))
        else:
            self._step *= checked_speed(speed.speeds[0] if isinstance(speed, SpeedCurve) else speed)
            course = Steady(self._step)
        self._stream = Stream(channels, course, quality_of(filter))
        self.wants_float64 = self._stream.quality.name == "precise"
        self._edges = edges
        self._held: list[np.ndarray] = []  # the input, until it has ended

    @property
    def only_copies(self) -> bool:
        return self._step == 1 and not self._legs

    def process(self, x: np.ndarray) -> np.ndarray:
        if self.only_copies:
            return x
        if self._edges == "zeros":
            return self._stream.feed(x)
        if self._rest is None:
            self._held.append(x.copy())
            return x[:0]
        y, self._rest = self._rest, np.zeros_like(x)
        return y

    def arrivals(self, frame: int) -> list[float]:
        return [self._legs.arrival(frame) if self._legs else float(frame / self._step)]

    def length(self, frames: int) -> int:
        """The output's length. If the file is held for its `edges`, its full length converts it."""
        exact = self._legs.arrival(frames) if self._legs else frames / self._step
        length = math.ceil(exact)
        if self._edges != "zeros" and frames and frames == sum(map(len, self._held)):
            if self._edges == "wrap" and length != exact:
                cause = f"a loop of {frames} frames becomes {float(exact):.2f}"
                risk = f"no whole length fits: at {length} it may click where it repeats"
                warnings.warn(f"{cause}, and {risk}", FileWarning, stacklevel=2)
            x, self._held = np.concatenate(self._held), []
            self._rest = np.zeros((length, x.shape[1]), x.dtype)
            self._stream.history.convert(x.dtype)
            self._stream.play(x, self._edges, self._rest)
        return length


class _Legs:
    """A piecewise linear speed curve, whose legs start at whole frames of the output."""

    def __init__(self, frames: np.ndarray, speeds: np.ndarray) -> None:
        later = frames > 0
        self._frames = np.append(0, frames[later].round())
        self._speeds = np.append(np.interp(0, frames, speeds), speeds[later])
        lengths, rises = np.diff(self._frames), np.diff(self._speeds)
        self._slopes = np.append(rises / np.maximum(lengths, 1), 0)
        covered = lengths * (self._speeds[:-1] + self._slopes[:-1] * (lengths - 1) / 2)
        self._positions = np.append(0, np.cumsum(covered))

    def speeds(self, first: int, stop: int) -> np.ndarray:
        return np.interp(np.arange(first, stop, dtype=np.float64), self._frames, self._speeds)

    def arrival(self, position: int) -> float:
        """The output frame of an input position. n frames cover n speed + n (n - 1) slope / 2."""
        leg = max(0, int(np.searchsorted(self._positions, position, "right")) - 1)
        rest, slope = position - self._positions[leg], self._slopes[leg]
        b = self._speeds[leg] - slope / 2
        frames = 2 * rest / (b + math.sqrt(b * b + 2 * slope * rest)) if rest else 0
        return round(float(self._frames[leg] + frames), 6)
