"""Choosing among delays when a sound occurs more than once: the likeliest overall is taken."""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.peaks import RIVAL
from fdfaudio.alignment.take import HOP
from fdfaudio.alignment.tracking.local_delay import similarity

_MOST_RIVALS = 5  # of the likeliest, and again of those that overlap most. Each takes 0.1 s.
_APART = 4 * HOP  # frames: the envelope's window, within which it cannot resolve two delays
_AS_MUCH = 0.95  # of the best: a tie. The placing of the windows changes a score by less.


class Repeat(NamedTuple):
    anchor: Anchor
    frames: int  # the length of the overlap
    explained: float  # the log-likelihood of a match, summed over the overlap


def rank_repeats(search: Search, anchor: Anchor, path: Path) -> list[Repeat]:
    """The anchor's delay and the rivals, of at least half the best log-likelihood, best first.

    The longest overlap breaks a tie. The list is empty if the anchor has no rival.
    """

    def line(frame: float, delay: float) -> Path:
        return Path.line(frame, delay, path.drift)

    least = RIVAL**2 * max((c.score for c in anchor.candidates), default=0)
    candidates = sorted((c for c in anchor.candidates if c.score > least), reverse=True)
    frames, delays = np.array([(c.frame, c.delay) for c in candidates]).reshape(-1, 2).T
    starts = delays - path.drift * frames
    ends = (search.x.span.stop - starts) / (1 + path.drift)
    overlaps = ends.clip(max=search.reference.span.stop) + starts.clip(max=0)
    anchors, is_new = [anchor], np.abs(delays - path.at(frames)) > _APART
    for merit in [-np.arange(len(candidates)), overlaps.round(-3)] * _MOST_RIVALS:
        if is_new.any():
            best = np.flatnonzero(is_new)[merit[is_new].argmax()]
            is_new &= np.abs(starts - starts[best]) > _APART
            rival = search.verify(candidates[best])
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
        scores = similarity(search.reference, search.x, along, span)
        found.append(Repeat(each, span.length, span.length * float(scores.mean())))
    most = max(repeat.explained for repeat in found)
    return sorted(
        (repeat for repeat in found if repeat.explained >= most / 2),
        key=lambda p: (p.frames * (p.explained >= _AS_MUCH * most), p.explained),
        reverse=True,
    )


def are_tied(first: Repeat, second: Repeat) -> bool:
    """Whether neither likelihood nor overlap decides between them, as for one bar of a loop."""
    is_as_long = second.frames > first.frames - _APART
    return is_as_long and second.explained >= _AS_MUCH * first.explained
