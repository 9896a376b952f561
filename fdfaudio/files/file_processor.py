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
    """An effect, or anything else that turns blocks into blocks. It may change their channels."""

    @property
    def tail_frames(self) -> int: ...

    def process(self, x: np.ndarray) -> np.ndarray: ...


class FileProcessor:
    """The base of processors that move sound in time, or change its rate or its length.

    A block of the output may have any number of frames. The first block of the input is empty, and
    silence follows the input until the output is complete.
    """

    output_rate: float | None = None  # None for the input's
    lead = 0  # frames to drop from the start of the output, or if negative, of silence to put first
    keeps_time_of_day = False  # whether only the rate rescales a time stamp, as in undoing drift
    wants_float64 = False  # even where float32 holds every bit of the files

    @property
    def tail_frames(self) -> int:
        """How long the output rings on after the input's last frame has arrived."""
        return 0

    @property
    def only_copies(self) -> bool:
        """Whether it passes samples on unfiltered, NaN and infinity included."""
        return False

    def process(self, x: np.ndarray) -> np.ndarray:
        """The next block of the output."""
        return x

    def arrivals(self, frame: int) -> list[float]:
        """Where a frame of the input lies in the output: one place for all channels, or one for
        each. Markers, chapters and time stamps follow it."""
        return [frame]

    def length(self, frames: int) -> int:
        """The frames of output for so many of input, without the tail."""
        return frames

    def finish(self) -> None:
        """Called after the last block. An error here fails the file."""


def for_files(processor: BlockProcessor, source: Info | None = None) -> FileProcessor:
    """Adapt a processor. Its class decides how, so its other attributes may have any names."""
    if isinstance(processor, FileProcessor):
        return processor
    return _Effect(processor, source) if isinstance(processor, Processor) else _Blocks(processor)


class _Blocks(FileProcessor):
    """One that leaves every frame at its time."""

    def __init__(self, processor: BlockProcessor) -> None:
        self._processor = processor

    @property
    def tail_frames(self) -> int:
        return self._processor.tail_frames - self.lead

    def process(self, x: np.ndarray) -> np.ndarray:
        return self._processor.process(x)


class _Effect(_Blocks):
    """Its latency is removed. A fault is an error: a silenced file would pass for a result."""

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
