"""What a processor of files is, and where it puts the frames of its input."""

import math
from copy import copy
from typing import Protocol

import numpy as np

from fdfaudio.common.limits import MAX_DELAY, MAX_HISTORY
from fdfaudio.common.units import Duration
from fdfaudio.files.info import Info


class Processor(Protocol):
    """An effect, a `Shift`, or anything else that turns blocks into blocks.

    A block of the output may have any number of frames, and its own number of channels. The first
    block is empty, and silence follows the input until the output is complete. A processor that
    moves sound in time says how, with any of:

    - `output_rate`: the sample rate of its output.
    - `lead`: frames at the start of its output that are to be dropped. If it is negative, so
      much silence is put first. By default it is the `latency_frames`, which the tail includes.
    - `arrivals(frame)`: where a frame of the input lies in the output, as a list with one place
      for all channels or one for each. Markers, chapters and time stamps follow it.
    - `length(frames)`: the frames of output that stand for so many of input, without the tail.
    - `keeps_time_of_day`: true if only the rate rescales a time stamp, as when drift is undone.
    """

    @property
    def tail_frames(self) -> int: ...

    def process(self, x: np.ndarray) -> np.ndarray: ...


class Timing:
    """A processor's map of time, with what it leaves unsaid filled in."""

    def __init__(self, processor: Processor, source: Info, tail: Duration | None) -> None:
        self.rate: float = getattr(processor, "output_rate", source.sample_rate)
        latency = getattr(processor, "latency_frames", 0)
        self.lead: int = getattr(processor, "lead", latency)
        self.growth = max(1, int(self.rate / source.sample_rate))  # of a block, roughly
        self._arrivals = getattr(processor, "arrivals", lambda frame: [frame])
        self._length = getattr(processor, "length", lambda frames: frames)
        self._rate_ratio = self.rate / source.sample_rate
        self._keeps_time_of_day = getattr(processor, "keeps_time_of_day", False)
        self._keeps_tail = tail is None
        self._tail = round(tail.samples(self.rate)) if tail else processor.tail_frames - latency
        if self._tail > (most := min(MAX_DELAY, MAX_HISTORY // source.channels)):
            raise ValueError(
                f"the tail would last {self._tail / self.rate:.6g} s, and the limit is "
                f"{most / self.rate:.6g} s; set a shorter one, such as --tail 30s"
            )

    def at_rate(self, rate: float) -> "Timing":
        """The same places, once the output has been converted to another rate."""
        other, scale = copy(self), rate / self.rate
        other.rate, other._rate_ratio = rate, self._rate_ratio * scale
        other._arrivals = lambda frame: [scale * place for place in self._arrivals(frame)]
        return other

    def place(self, frame: int) -> int:
        """The frame of the output that a marker moves to."""
        return max(0, round(min(self._arrivals(frame))))

    def stretch(self, frames: int) -> float:
        """Frames of output per frame of input, if that is steady for so many of them.

        If it is not, as along a curve, only the change of rate counts.
        """
        shares = np.array([0, 0.17, 0.38, 0.5, 0.71, 1])
        starts = np.round(max(frames, 100) * shares).astype(int).tolist()
        places = np.array([min(self._arrivals(start)) for start in starts])
        slope = float(places[-1] - places[0]) / starts[-1]
        is_steady = np.allclose(places - places[0], slope * np.array(starts), rtol=0, atol=0.01)
        is_new = not math.isclose(slope, self._rate_ratio, rel_tol=1e-11)
        return slope if is_steady and is_new and not self._keeps_time_of_day else self._rate_ratio

    def length(self, frames: int) -> int:
        """The frames of output for so many of input, with the tail."""
        late = self._arrivals(frames) if self._keeps_tail else []
        return math.ceil(max([self._length(frames), *late])) + self._tail
