"""Reading a recording along a path, at any place and in any order."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from fdfaudio.alignment.path import Path, Span
from fdfaudio.filters import FilterLike

if TYPE_CHECKING:
    from fdfaudio.line import DelayLine

FILTER = "transparent"

_MARGIN = 128  # frames on either side of a sample, which a filter may look at


class Warp:
    """`read` gives any span of the recording, with silence before and after it."""

    def __init__(self, read: Callable[[Span], np.ndarray], filter: FilterLike = FILTER) -> None:
        self._read, self._filter = read, filter
        self._line: DelayLine | None = None

    def along(self, path: Path, span: Span) -> np.ndarray:
        """What the recording has for these frames of the reference."""
        is_whole = path.is_straight and not path.drift and path.offsets[0].is_integer()
        if is_whole or not span.length:
            return self._read(span.moved(path.offsets[0]))
        cuts = [math.ceil(frame) for frame, _ in path.jumps if span.start < frame < span.stop]
        runs = pairwise(sorted({*span, *cuts}))
        return np.concatenate([self._run(path, Span(*ends)) for ends in runs])

    def _run(self, path: Path, span: Span) -> np.ndarray:
        """The line runs ahead, and all of its past that will be read is fed to it first."""
        delays = path.at(np.arange(*span, dtype=np.float64))
        ahead = math.ceil(delays.max()) + _MARGIN
        past = math.ceil(ahead - delays.min()) + _MARGIN
        piece = self._read(Span(span.start - past, span.stop).moved(ahead))
        if self._line is None or self._line.max_delay < past:
            from fdfaudio.line import DelayLine

            self._line = DelayLine(2 * past, piece[0].size, self._filter)
        self._line.process(piece[:past], 0.0)
        return self._line.process(piece[past:], ahead - delays)
