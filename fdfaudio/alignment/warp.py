"""Resampling a recording along a delay path, with random access."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fdfaudio.alignment.path import Path, Span
from fdfaudio.common.limits import MAX_TAPS
from fdfaudio.filters import FilterLike, resolve_filter

FILTER = "transparent"


def warped(
    read: Callable[[Span], np.ndarray], path: Path, span: Span, filter: FilterLike = FILTER
) -> np.ndarray:
    """Resample a recording onto this span of the reference. `read` returns any span of it."""
    from fdfaudio.resampling.shift import delayed

    is_whole = path.is_straight and not path.drift and path.offsets[0].is_integer()
    if is_whole or not span.length:
        return read(span.moved(path.offsets[0]))
    cuts = [math.ceil(frame) for frame, _ in path.jumps if span.start < frame < span.stop]
    runs = []
    for start, stop in pairwise(sorted({*span, *cuts})):
        offsets = path.at(np.arange(start, stop, dtype=np.float64))
        whole = math.floor(offsets.min())
        margin = math.ceil(offsets.max()) - whole + MAX_TAPS
        piece = read(Span(start - margin, stop + margin).moved(whole))
        columns, delays = piece.reshape(len(piece), -1), np.pad(whole - offsets, margin)[:, None]
        heard = delayed(columns, delays, columns.shape[1], resolve_filter(filter), "zeros")
        runs.append(heard.reshape(piece.shape)[margin:-margin])
    return np.concatenate(runs)
