"""Onset alignment: microphones on one instrument, lined up by the first arrival of each hit.

A drum sounds too different above, below and across the room to correlate. But its first wavefront
is the direct sound, and has the same sign in every microphone that is not inverted.
"""

import numpy as np

from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, doubts
from fdfaudio.alignment.fit.regression import Readings
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.peaks import SIGNIFICANT, peaks_of
from fdfaudio.alignment.sync import Sync
from fdfaudio.alignment.take import BLOCK, HOP, Take

_REACH = 4 * HOP  # frames either way: 15 m of air, and less than the time between two hits
_ARRIVED = 0.07  # of a hit's peak: above a converter's ringing, and below a far microphone's echoes
_SCATTER = 72  # frames: half a period of a drum's ring, by which an onset may be mistaken
_MOST_HITS = 32  # the loudest, which are the reference's own drum and not its neighbours


def by_first_arrival(search: Search) -> Sync | None:
    """The median delay between onsets, or None unless most of the reference's hits agree on it."""
    reference, x = search.reference, search.x
    levels, others = _levels(reference), _levels(x)
    floors = [float(np.quantile(each, 0.1)) for each in (levels, others)]
    rises = levels - np.max([np.pad(levels, (k, 0))[:-k] for k in (2, 3, 4)], axis=0)
    hits, rows = {}, []
    for block in peaks_of(rises, rises.max() / SIGNIFICANT)[:_MOST_HITS]:
        if hit := _onset(reference, (reference.span.start // HOP + int(block)) * HOP, floors[0]):
            hits[hit[0]] = hit
    for frame, sign, rise in sorted(hits.values()):
        if (other := _onset(x, frame, floors[1])) and abs(other[0] - frame) <= search.max_delay:
            at, other_sign, other_rise = other
            rows.append((frame, at - frame, 1 + np.hypot(rise, other_rise) / 2, sign * other_sign))
    if not rows:
        return None
    frames, delays, errors, signs = np.array(rows, np.float64).T
    delay = float(np.median(delays).round())
    agree = np.abs(delays - delay) < _SCATTER
    if 2 * agree.sum() <= len(hits):
        return None
    error = float(np.hypot(np.median(errors), delays[agree].std()))
    vote = signs[agree].sum() / (np.count_nonzero(signs[agree]) + 1)
    cause = "it is lined up by the first arrival of each hit, and not by its waveform"
    return Sync(
        path=(path := Path.line(0, delay)),
        inverted=bool(vote <= -MIN_CONFIDENCE),
        confidence=float(agree.sum() / (len(hits) + 1)),
        drift_error_ppm=np.inf if search.may_drift else 0.0,
        is_straight=True,
        caveats=tuple(doubts([cause], error, abs(vote))),
        readings=Readings(frames, delays, errors),
        overlap=search.overlap(path),
        frames=reference.span.stop,
        error=error,
        polarity_confidence=float(abs(vote)),
    )


def _levels(take: Take) -> np.ndarray:
    """The peak level of each block of HOP frames."""
    pieces = (np.abs(take.read(piece)) for piece in take.span.pieces(BLOCK))
    return np.concatenate([np.maximum.reduceat(p, np.arange(0, len(p), HOP)) for p in pieces])


def _onset(take: Take, near: int, floor: float) -> tuple[int, float, int] | None:
    """The frame and sign of the onset near a frame, and the frames that it takes to rise.

    None if nothing exceeds both the preceding sound and the noise `floor`. If those could mask a
    faint first wavefront, the sign is 0.
    """
    before, wave = np.split(take.read(Span(near - 3 * _REACH // 2, near + _REACH)), [_REACH // 2])
    size = np.abs(wave)
    noise = 2 * max(np.abs(before).max(), floor)
    if size.max() <= SIGNIFICANT * noise:
        return None
    shares = _ARRIVED, _ARRIVED / SIGNIFICANT
    arrival, first_motion = (int((size > max(noise, s * size.max())).argmax()) for s in shares)
    if noise > _ARRIVED * size.max():
        return near - _REACH + arrival, 0.0, _SCATTER
    sign = float(np.sign(wave[first_motion : arrival + 1].sum()))
    return near - _REACH + arrival, sign, arrival - first_motion
