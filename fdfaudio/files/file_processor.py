"""The interface that `files.process` streams a file through, and its map of time."""

import math
from copy import copy
from typing import Protocol

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.common.limits import MAX_DELAY, MAX_HISTORY
from fdfaudio.core.chain import members_of
from fdfaudio.core.processor import Processor
from fdfaudio.core.runaway import refuse_a_runaway
from fdfaudio.core.units import Duration
from fdfaudio.files.info import Info
from fdfaudio.files.layouts import played_mask


class BlockProcessor(Protocol):
    """Anything that processes blocks of (frames, channels), and rings on for `tail_frames`."""

    @property
    def tail_frames(self) -> int: ...

    def process(self, x: np.ndarray) -> np.ndarray: ...


class FileProcessor:
    """The base class of processors for `files.process` that change timing, rate or length.

    A block of the output may have any number of frames. The first block of the input is empty, and
    silence follows the input until the output is complete.
    """

    output_rate: float | None = None  # None for the input's
    lead = 0  # frames to drop from the start of the output, or if negative, of silence to put first
    keeps_time_of_day = False  # whether only the rate rescales a time stamp, as in undoing drift
    wants_float64 = False  # even where float32 holds every bit of the files

    @property
    def tail_frames(self) -> int:
        """How many frames the output lasts after the input's last frame has reached it."""
        return 0

    @property
    def only_copies(self) -> bool:
        """Whether samples pass through unchanged, NaN and infinity included."""
        return False

    def process(self, x: np.ndarray) -> np.ndarray:
        """Take the next (frames, channels) of input, and return the output that is ready."""
        return x

    def arrivals(self, frame: int) -> list[float]:
        """The output position, in frames, of input frame `frame`: one for all channels, or one for
        each. Markers, chapters and time stamps are moved accordingly."""
        return [frame]

    def length(self, frames: int) -> int:
        """The length of the output without its tail, for an input of `frames` frames."""
        return frames

    def finish(self) -> None:
        """Called after the last block. If it raises, no file is written."""


class Adapter(FileProcessor):
    """Wraps a processor that does not move sound in time.

    An effect loses its latency and is told the speaker layout of `source`. Its fault raises,
    rather than silencing the file.
    """

    def __init__(self, processor: BlockProcessor, source: Info) -> None:
        self._processor = processor
        if isinstance(processor, Processor):
            from fdfaudio.effects.effect import Effect

            self.lead = processor.latency_frames
            for member in members_of(processor):
                if isinstance(member, Effect) and source.channels == processor.channels:
                    member._follow_speakers(played_mask(source.metadata, source.channels))

    @property
    def tail_frames(self) -> int:
        return self._processor.tail_frames - self.lead

    def process(self, x: np.ndarray) -> np.ndarray:
        y = self._processor.process(x)
        if isinstance(self._processor, Processor) and (fault := self._processor.fault):
            raise FdfError(fault)
        return y

    def finish(self) -> None:
        if isinstance(self._processor, Processor):
            refuse_a_runaway(self._processor)


class Timing:
    """Where a processor puts the frames of one file, and how long its output is."""

    def __init__(self, processor: FileProcessor, source: Info, tail: Duration | None) -> None:
        self.rate = processor.output_rate or source.sample_rate
        self._processor, self._source_rate = processor, source.sample_rate
        self._scale = 1.0  # of any resampling that follows the processor
        self._keeps_tail = tail is None
        self._tail = round(tail.samples(self.rate)) if tail else processor.tail_frames
        if self._tail > (most := min(MAX_DELAY, MAX_HISTORY // source.channels)):
            times = f"{self._tail / self.rate:.6g} s, and the limit is {most / self.rate:.6g} s"
            raise ValueError(f"the tail would last {times}; set a shorter one, such as tail='30s'")

    def at_rate(self, rate: float) -> "Timing":
        """This timing, once the output has been resampled to `rate`."""
        other = copy(self)
        other.rate, other._scale = rate, rate / self.rate
        return other

    def place(self, frame: int) -> int:
        """The frame of the output that a marker moves to."""
        return max(0, round(self._scale * min(self._processor.arrivals(frame))))

    def stretch(self, frames: int) -> float:
        """Output frames per input frame. If that varies within `frames`, the ratio of the rates."""
        shares = np.array([0, 0.17, 0.38, 0.5, 0.71, 1])
        starts = np.round(max(frames, 100) * shares).astype(int).tolist()
        places = self._scale * np.array([min(self._processor.arrivals(start)) for start in starts])
        slope = float(places[-1] - places[0]) / starts[-1]
        is_steady = np.allclose(places - places[0], slope * np.array(starts), rtol=0, atol=0.01)
        ratio = self.rate / self._source_rate
        is_new = not math.isclose(slope, ratio, rel_tol=1e-11)
        return slope if is_steady and is_new and not self._processor.keeps_time_of_day else ratio

    def length(self, frames: int) -> int:
        """The length of the output with its tail, for an input of `frames` frames."""
        late = self._processor.arrivals(frames) if self._keeps_tail else []
        return math.ceil(max([self._processor.length(frames), *late])) + self._tail
