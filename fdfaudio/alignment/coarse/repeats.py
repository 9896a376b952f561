"""Choosing among delays when a sound occurs more than once: the likeliest overall is taken."""

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.diagnostics import NoMatchError
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.peaks import RIVAL
from fdfaudio.alignment.take import HOP
from fdfaudio.alignment.tracking.local_delay import similarity

_MOST_RIVALS = 5  # of the likeliest, and again of those that overlap most. Each takes 0.1 s.
_APART = 4 * HOP  # frames: the envelope's window, within which it cannot resolve two delays
_AS_MUCH = 0.95  # of the best: a tie. The placing of the windows changes a score by less.


def choose_repeat(search: Search, anchor: Anchor, path: Path) -> tuple[Anchor, list[str]]:
    """The likeliest of the anchor and its rivals, with a warning if another comes near it.

    The longest overlap breaks a tie. If that ties too, as for one bar of a loop, nothing matches.
    """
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
        return anchor, []

    lengths, explained = np.zeros((2, len(anchors)))  # of each overlap, and its log-likelihood
    for k, each in enumerate(anchors):
        is_curve = each is anchor and not path.is_straight
        along = path if is_curve else Path.line(each.span.middle, each.delay, path.drift)
        lengths[k] = (span := search.overlap(along)).length
        explained[k] = span.length * similarity(search.reference, search.x, along, span).mean()
    order = np.lexsort([-explained, -lengths * (explained >= _AS_MUCH * explained.max())])
    best, *others = order[explained[order] >= explained.max() / 2]
    if not others:
        return anchors[best], []
    other, delay = others[0], f"{anchors[others[0]].delay:.0f} samples"
    is_as_long = lengths[other] > lengths[best] - _APART
    if is_as_long and explained[other] >= _AS_MUCH * explained[best] and search.min_confidence:
        raise NoMatchError(
            f"the sound repeats, and delays of {anchors[best].delay:.0f} and {delay} fit alike; "
            "leave only one, by a limit (max_delay=...) or by comparing part of the reference "
            "(start=..., duration=...)"
        )
    also = f"a delay of {delay} fits too"
    return anchors[best], [f"the sound repeats: {also}, and the one that explains most is taken"]
