"""The interface that `files.process` streams a file through."""

from typing import Protocol

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.core.chain import members_of
from fdfaudio.core.processor import Processor
from fdfaudio.core.runaway import refuse_a_runaway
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


def for_files(processor: BlockProcessor, source: Info | None = None) -> FileProcessor:
    """Wrap any processor as a FileProcessor. An effect is told the speaker layout of `source`."""
    if isinstance(processor, FileProcessor):
        return processor
    if isinstance(processor, Processor):
        return _EffectAdapter(processor, source)
    return _BlockAdapter(processor)


class _BlockAdapter(FileProcessor):
    """Wraps a processor that does not move sound in time."""

    def __init__(self, processor: BlockProcessor) -> None:
        self._processor = processor

    @property
    def tail_frames(self) -> int:
        return self._processor.tail_frames - self.lead

    def process(self, x: np.ndarray) -> np.ndarray:
        return self._processor.process(x)


class _EffectAdapter(_BlockAdapter):
    """Wraps a Processor, removing its latency. A fault raises, rather than silencing the file."""

    def __init__(self, effect: Processor, source: Info | None) -> None:
        from fdfaudio.effects.effect import Effect

        super().__init__(effect)
        for member in members_of(effect):
            if isinstance(member, Effect) and source and source.channels == effect.channels:
                member._follow_speakers(played_mask(source.metadata, source.channels))
        self._effect, self.lead = effect, effect.latency_frames

    def process(self, x: np.ndarray) -> np.ndarray:
        y = self._effect.process(x)
        if fault := self._effect.fault:
            raise FdfError(fault)
        return y

    def finish(self) -> None:
        refuse_a_runaway(self._effect)
