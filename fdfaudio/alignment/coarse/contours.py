"""Roughly where excerpts of one take lie in another, by their contours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.numerics import fast_size, irfft, peaks_of, rfft, vertex
from fdfaudio.alignment.path import Span
from fdfaudio.alignment.take import HOP, Store, Take

PROBE = 2**18  # frames. Over these, the largest drift moves the contour by one row.

_LEAST_ROWS = 16
_ROWS_AT_ONCE, _PROBES_AT_ONCE = 2**13, 16
_LIKE_THE_BEST, _MOST_PLACES = 0.7, 4096


class Hint(NamedTuple):
    score: float
    frame: float  # of the reference
    delays: np.ndarray  # the likeliest first, then those that are nearly as likely


def hints(
    reference: Take, here: Span, x: Take, there: Span, max_delay: float
) -> Iterator[list[Hint]]:
    """Slide excerpts of the shorter part along the longer. Yields a few at a time, best first."""
    rows = [Span(span.start // HOP, span.stop // HOP) for span in (here, there)]
    sides = list(zip((reference, x), rows, strict=True))
    sign = 1 if here.length <= there.length else -1
    (short, short_rows), (long, long_rows) = sides[::sign]
    if min(short_rows.length, long_rows.length) < _LEAST_ROWS:
        return
    reach = int(min(max_delay / HOP + 1, 2**40))
    probes = _spread(short_rows, PROBE // HOP)
    starts = Span(
        long_rows.start - probes[0].length + _LEAST_ROWS, long_rows.stop - _LEAST_ROWS + 1
    )
    for first in range(0, len(probes), _PROBES_AT_ONCE):
        some = probes[first : first + _PROBES_AT_ONCE]
        allowed = [starts.within(Span(p.start, p.start + 1).widened(reach)) for p in some]
        found = _places(np.array([*map(short.contour.read, some)]), long.contour, starts, allowed)
        batch = []
        for probe, places in zip(some, found, strict=True):
            if places:
                delays = sign * HOP * (np.array(places)[:, 1] - probe.start)
                frame = probe.middle * HOP - (delays[0] if sign < 0 else 0)
                batch.append(Hint(places[0][0], frame, delays))
        yield sorted(batch, key=lambda hint: -hint.score)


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
            least = _LIKE_THE_BEST * max(likeness.max(initial=0), places[0][0] if places else 0)
            places += [
                (likeness[k], part.start + vertex(likeness, k)) for k in peaks_of(likeness, least)
            ]
            places[:] = sorted((p for p in places if p[0] > least), reverse=True)[:_MOST_PLACES]
    return found
