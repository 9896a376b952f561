"""The map of time from a file's input to its output."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from fdfaudio.common.limits import MAX_DELAY, MAX_HISTORY
from fdfaudio.core.units import Duration
from fdfaudio.files.file_processor import FileProcessor
from fdfaudio.files.info import Info


class Timing:
    """Where a processor puts the frames of one file, and how long its output is."""

    def __init__(self, processor: FileProcessor, source: Info, tail: Duration | None) -> None:
        self.rate = processor.output_rate or source.sample_rate
        self.lead = processor.lead
        self.growth = max(1, int(self.rate / source.sample_rate))  # of a block, roughly
        self._arrivals: Callable[[int], list[float]] = processor.arrivals
        self._length = processor.length
        self._rate_ratio = self.rate / source.sample_rate
        self._keeps_time_of_day = processor.keeps_time_of_day
        self._keeps_tail = tail is None
        self._tail = round(tail.samples(self.rate)) if tail else processor.tail_frames
        if self._tail > (most := min(MAX_DELAY, MAX_HISTORY // source.channels)):
            raise ValueError(
                f"the tail would last {self._tail / self.rate:.6g} s, and the limit is "
                f"{most / self.rate:.6g} s; set a shorter one, such as tail='30s'"
            )

    def at_rate(self, rate: float) -> "Timing":
        """This timing, once the output has been resampled to `rate`."""
        other, scale = copy(self), rate / self.rate
        other.rate, other._rate_ratio = rate, self._rate_ratio * scale
        other._arrivals = lambda frame: [scale * place for place in self._arrivals(frame)]
        return other

    def place(self, frame: int) -> int:
        """The frame of the output that a marker moves to."""
        return max(0, round(min(self._arrivals(frame))))

    def stretch(self, frames: int) -> float:
        """Output frames per input frame. If that varies within `frames`, the ratio of the rates."""
        shares = np.array([0, 0.17, 0.38, 0.5, 0.71, 1])
        starts = np.round(max(frames, 100) * shares).astype(int).tolist()
        places = np.array([min(self._arrivals(start)) for start in starts])
        slope = float(places[-1] - places[0]) / starts[-1]
        is_steady = np.allclose(places - places[0], slope * np.array(starts), rtol=0, atol=0.01)
        is_new = not math.isclose(slope, self._rate_ratio, rel_tol=1e-11)
        return slope if is_steady and is_new and not self._keeps_time_of_day else self._rate_ratio

    def length(self, frames: int) -> int:
        """The length of the output with its tail, for an input of `frames` frames."""
        late = self._arrivals(frames) if self._keeps_tail else []
        return math.ceil(max([self._length(frames), *late])) + self._tail
