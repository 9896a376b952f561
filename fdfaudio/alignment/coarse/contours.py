"""Roughly where excerpts of one take lie in another, by their contours."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.numerics import RIVAL, fast_size, irfft, peaks_of, rfft, vertex
from fdfaudio.alignment.path import Span
from fdfaudio.alignment.take import HOP, Store, Take

PROBE = 2**18  # frames: six seconds, which hold enough syllables or notes to be found again

_LEAST_ROWS = 16  # of overlap. Fewer hold a single onset, which matches any other.
_ROWS_AT_ONCE, _PROBES_AT_ONCE = 2**13, 16  # which keep the transforms within 15 MB
_MOST_PLACES = 4096  # for a probe: an hour of a loop of one second


class Hint(NamedTuple):
    score: float
    frame: float  # of the reference
    delay: float
    drift: float


def hints(
    reference: Take,
    here: Span,
    x: Take,
    there: Span,
    max_delay: float,
    drifts: Sequence[float] = (0.0,),
) -> Iterator[list[list[Hint]]]:
    """Slide excerpts of the shorter part along the longer, at each of these drifts.

    Yields a few excerpts at a time, the best first. Each is a list of its likely places.
    """
    rows = [Span(span.start // HOP, span.stop // HOP) for span in (here, there)]
    sides = list(zip((reference, x), rows, strict=True))
    sign = 1 if here.length <= there.length else -1
    (short, short_rows), (long, long_rows) = sides[::sign]
    if min(short_rows.length, long_rows.length) < _LEAST_ROWS:
        return
    probes = list(product(_spread(short_rows, PROBE // HOP), drifts))
    length = probes[0][0].length
    starts = Span(long_rows.start - length + _LEAST_ROWS, long_rows.stop - _LEAST_ROWS + 1)
    for first in range(0, len(probes), _PROBES_AT_ONCE):
        some = probes[first : first + _PROBES_AT_ONCE]
        reach = int(min(max_delay / HOP + 1, 2**40))
        allowed = [
            starts.within(Span(p.start, p.start + 1).moved(sign * drift * p.middle).widened(reach))
            for p, drift in some
        ]
        patterns = [_stretched(short.contour.read(p), (1 + drift) ** sign) for p, drift in some]
        found = _places(np.array(patterns), long.contour, starts, allowed)
        batch = []
        for (probe, drift), places in zip(some, found, strict=True):
            delays = [(score, sign * HOP * (row - probe.start)) for score, row in places]
            batch.append(
                [Hint(s, probe.middle * HOP - d * (sign < 0), d, drift) for s, d in delays]
            )
        yield sorted(filter(None, batch), reverse=True)


def _stretched(rows: np.ndarray, ratio: float) -> np.ndarray:
    """About their middle, and as many."""
    time = np.arange(len(rows)) - len(rows) / 2
    return np.array([np.interp(time / ratio, time, band, 0, 0) for band in rows.T], np.float32).T


def _spread(span: Span, length: int) -> list[Span]:
    """Pieces that cover a span: its ends, where takes overlap if at all, then ever finer."""
    count = -(-span.length // length)
    starts = np.linspace(span.start, max(span.start, span.stop - length), count).astype(int)
    order = sorted(range(count), key=lambda k: (0 < k < count - 1, -(k & -k)))
    return [Span(int(starts[k]), int(starts[k]) + length).within(span) for k in order]


def _places(
    probes: np.ndarray, contour: Store, starts: Span, allowed: list[Span]
) -> list[list[tuple[float, float]]]:
    """For each probe, the likeness and the row of its best places among those allowed it."""
    length = probes.shape[1]
    size = min(_ROWS_AT_ONCE, fast_size(starts.length + length))
    patterns = rfft(probes, size, axis=1).conj().transpose(1, 0, 2)
    found: list[list[tuple[float, float]]] = [[] for _ in probes]
    for piece in starts.pieces(size - length):
        rows = rfft(contour.read(Span(piece.start, piece.start + size)), axis=0)
        likenesses = irfft((patterns @ rows[:, :, None])[:, :, 0].T)
        for places, likeness, limits in zip(found, likenesses, allowed, strict=True):
            part = piece.within(limits)
            likeness = likeness[slice(*part.moved(-piece.start))]
            least = RIVAL * max(likeness.max(initial=0), places[0][0] if places else 0)
            places += [
                (likeness[k], part.start + vertex(likeness, k)) for k in peaks_of(likeness, least)
            ]
            places[:] = sorted((p for p in places if p[0] > least), reverse=True)[:_MOST_PLACES]
    return found
