"""Which delay is meant, when a sound comes more than once: the one that explains most."""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.numerics import RIVAL
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.take import HOP
from fdfaudio.alignment.tracking.local_delay import likeness

_MOST_RIVALS = 5  # of the likeliest, and again of those that overlap most. Each takes 0.1 s.
_APART = 4 * HOP  # frames: the contour's window, within which it cannot part two delays
_AS_MUCH = 0.95  # of the best. Windows that fall otherwise on the same sound differ by less.


class Place(NamedTuple):
    anchor: Anchor
    frames: int  # that the takes overlap by
    explained: float  # the log-likelihood that they are alike, over all of those


def places(search: Search, anchor: Anchor, path: Path) -> list[Place]:
    """The anchor's place and others off its path that explain half as much or more, best first.

    Of those that explain alike, the one with the longest overlap is the best. With no other
    place, there is nothing to weigh and the list is empty.
    """

    def line(frame: float, delay: float) -> Path:
        return Path.line(frame, delay, path.drift)

    least = RIVAL**2 * max((hint.score for hint in anchor.hints), default=0)
    hints = sorted((hint for hint in anchor.hints if hint.score > least), reverse=True)
    frames, delays = np.array([(hint.frame, hint.delay) for hint in hints]).reshape(-1, 2).T
    starts = delays - path.drift * frames
    ends = (search.x.span.stop - starts) / (1 + path.drift)
    overlaps = ends.clip(max=search.reference.span.stop) + starts.clip(max=0)
    anchors, is_new = [anchor], np.abs(delays - path.at(frames)) > _APART
    for merit in [-np.arange(len(hints)), overlaps.round(-3)] * _MOST_RIVALS:
        if is_new.any():
            best = np.flatnonzero(is_new)[merit[is_new].argmax()]
            is_new &= np.abs(starts - starts[best]) > _APART
            rival = search.lock(hints[best])
            if rival and rival.confidence > anchor.confidence / 2:
                known = [path, *(each.path for each in anchors)]
                if all(abs(rival.delay - each.at(rival.span.middle)) > _APART for each in known):
                    anchors.append(rival)
    if len(anchors) == 1:
        return []

    found = []
    for each in anchors:
        along = (
            path if each is anchor and not path.is_straight else line(each.span.middle, each.delay)
        )
        span = search.overlap(along)
        alike = likeness(search.reference, search.x, along, span)
        found.append(Place(each, span.length, span.length * float(alike.mean())))
    most = max(place.explained for place in found)
    return sorted(
        (place for place in found if place.explained >= most / 2),
        key=lambda p: (p.frames * (p.explained >= _AS_MUCH * most), p.explained),
        reverse=True,
    )


def are_tied(first: Place, second: Place) -> bool:
    """Whether nothing decides between them, as for one bar of a loop."""
    is_as_long = second.frames > first.frames - _APART
    return is_as_long and second.explained >= _AS_MUCH * first.explained
