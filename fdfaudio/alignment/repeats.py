"""Which delay is meant, when a sound comes more than once."""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.doubts import NoMatchError
from fdfaudio.alignment.search import Anchor, Search
from fdfaudio.alignment.take import HOP, Span

_MOST_RIVALS = 8  # of the likeliest, and again of those that overlap most
_APART = 4 * HOP  # frames. Nearer delays are one place.
_ROWS_AT_ONCE = 256
_AS_MUCH, _AS_ALIKE = 0.85, 0.95  # of the best, in all and for each row
_MUCH_WORSE = 1.5  # times the error


class _Place(NamedTuple):
    delay: float
    rows: int  # that the takes overlap by
    likeness: float  # summed over those


def settle_repeats(search: Search, anchor: Anchor) -> tuple[Anchor, bool]:
    """The anchor with which the takes agree most, and whether only the overlap decided that.

    Raises NoMatchError if nothing decides it, as for one bar of a loop.
    """
    rivals = [delay for delay in anchor.elsewhere if abs(delay - anchor.delay) > _APART]
    if not rivals:
        return anchor, False
    widest = sorted(rivals, key=lambda delay: -_overlap(search, anchor, delay).length)
    delays = {anchor.delay, *rivals[:_MOST_RIVALS], *widest[:_MOST_RIVALS]}
    places = [_judged(search, anchor, delay) for delay in delays]
    most = max(place.likeness for place in places)
    places = [place for place in places if place.likeness >= min(most, _AS_MUCH * most)]
    best = max(place.likeness / place.rows for place in places)
    places = [p for p in places if p.likeness / p.rows >= min(best, _AS_ALIKE * best)]

    longest = max(place.rows for place in places)
    tied = [place for place in places if place.rows >= longest - _APART // HOP]
    locked = [_locked(search, anchor, place.delay) for place in tied]
    locked = [each for each in locked if each.confidence >= search.min_confidence] or [anchor]
    return (_cleanest(locked) if search.min_confidence else locked[0]), len(tied) < len(places)


def _overlap(search: Search, anchor: Anchor, delay: float) -> Span:
    return search.overlap(anchor.path.moved(delay - anchor.delay))


def _judged(search: Search, anchor: Anchor, delay: float) -> _Place:
    """How alike the contours are, wherever the takes overlap at this delay."""
    path, overlap = anchor.path.moved(delay - anchor.delay), _overlap(search, anchor, delay)
    rows, likeness = Span(overlap.start // HOP, overlap.stop // HOP), 0.0
    for piece in rows.pieces(_ROWS_AT_ONCE):
        whole, share = divmod(float(path.at(piece.middle * HOP)) / HOP, 1)
        there = search.x.contour.read(Span(piece.start, piece.stop + 1).moved(whole))
        there = (1 - share) * there[:-1] + share * there[1:]
        there /= np.linalg.norm(there, axis=1, keepdims=True) + 1e-3
        likeness += float(np.vdot(search.reference.contour.read(piece), there))
    return _Place(delay, max(1, rows.length), likeness)


def _locked(search: Search, anchor: Anchor, delay: float) -> Anchor:
    if delay == anchor.delay:
        return anchor
    # The same part of the shorter take, so that the two can be compared.
    is_clip = search.x.span.length < search.reference.span.length
    frame = anchor.span.middle + (anchor.delay - delay if is_clip else 0)
    span = _overlap(search, anchor, delay).around(frame, anchor.span.length)
    return search.lock(span, delay + anchor.path.drift * (span.middle - anchor.span.middle))


def _cleanest(anchors: list[Anchor]) -> Anchor:
    if len(anchors) == 1:
        return anchors[0]
    errors = [anchor.correlation.refined().error for anchor in anchors]
    first, second = np.argsort(errors)[:2]
    if errors[second] > _MUCH_WORSE * errors[first]:
        return anchors[first]
    raise NoMatchError(
        f"the sound repeats, and delays of {anchors[first].delay:.0f} and "
        f"{anchors[second].delay:.0f} samples fit alike; a limit on the delay may settle it"
    )
