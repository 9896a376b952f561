"""Which delay is meant, when a sound comes more than once."""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.diagnostics import NoMatchError, alike
from fdfaudio.alignment.path import Span
from fdfaudio.alignment.take import HOP

_MOST_RIVALS = 5  # of the likeliest, and again of those that overlap most
_APART = 4 * HOP  # frames. Nearer delays are one place.
_SAMPLES, _SAMPLE = 96, 32 * HOP  # stretches of an overlap that are compared, and their length
_AS_MUCH, _AS_ALIKE = 0.85, 0.93  # of the best, in all and for each frame
_MUCH_WORSE = 1.5  # times the error


class _Place(NamedTuple):
    anchor: Anchor
    frames: int  # that the takes overlap by
    likeness: float  # on average


def settle_repeats(search: Search, anchor: Anchor) -> tuple[Anchor, bool]:
    """The anchor with which the takes agree most, and whether only the overlap decided that.

    Raises NoMatchError if nothing decides it, as for one bar of a loop.
    """
    rivals = [delay for delay in anchor.elsewhere if abs(delay - anchor.delay) > _APART]
    widest = sorted(rivals, key=lambda delay: -_overlap(search, anchor, delay).length)
    anchors = [anchor]
    for delay in dict.fromkeys(rivals[:_MOST_RIVALS] + widest[:_MOST_RIVALS]):
        rival = _locked(search, anchor, delay)
        is_new = all(
            abs(rival.delay - each.path.at(rival.span.middle)) > _APART for each in anchors
        )
        if is_new and rival.confidence > anchor.confidence / 2:
            anchors.append(rival)
    if len(anchors) == 1:
        return anchor, False

    places = [_judged(search, each) for each in anchors]
    most = max(place.likeness * place.frames for place in places)
    places = [place for place in places if place.likeness * place.frames >= _AS_MUCH * most]
    best = max(place.likeness for place in places)
    places = [place for place in places if place.likeness >= _AS_ALIKE * best]
    longest = max(place.frames for place in places)
    tied = [place.anchor for place in places if place.frames >= longest - _APART]
    return _cleanest(search, tied), len(tied) < len(places)


def _overlap(search: Search, anchor: Anchor, delay: float) -> Span:
    return search.overlap(anchor.path.moved(delay - anchor.delay))


def _locked(search: Search, anchor: Anchor, delay: float) -> Anchor:
    """On the same part of the shorter take, so that the two can be compared."""
    is_clip = search.x.span.length < search.reference.span.length
    frame = anchor.span.middle + (anchor.delay - delay if is_clip else 0)
    span = _overlap(search, anchor, delay).around(frame, anchor.span.length)
    return search.lock(span, delay) if span.length else anchor


def _judged(search: Search, anchor: Anchor) -> _Place:
    """How alike the contours are, wherever the takes overlap at this delay."""
    overlap, likenesses = search.overlap(anchor.path), []
    count = min(_SAMPLES, overlap.length // _SAMPLE + 1)
    for middle in overlap.start + (np.arange(count) + 0.5) * overlap.length / count:
        here = Span(0, _SAMPLE).moved(middle - _SAMPLE / 2)
        there = here.moved(float(anchor.path.at(middle)))
        likenesses.append(np.vdot(search.reference.contour_of(here), search.x.contour_of(there)))
    return _Place(anchor, overlap.length, max(0.0, float(np.mean(likenesses))))


def _cleanest(search: Search, anchors: list[Anchor]) -> Anchor:
    if len(anchors) == 1:
        return anchors[0]
    errors = [anchor.correlation.refined().error for anchor in anchors]
    first, second = np.argsort(errors)[:2]
    if errors[second] > _MUCH_WORSE * errors[first] or not search.min_confidence:
        return anchors[first]
    raise NoMatchError(alike(anchors[first].delay, anchors[second].delay))
