"""Tracking the delay outwards from an anchor to both ends, and finding it again after a gap."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.tracking.local_delay import NEAR, DelayMeter, Reading

_LEAP = 2 * NEAR  # samples from the prediction, beyond which a second reading must confirm one
_SURPRISE = 0.2  # samples. A reading with a larger error says little about the drift.
LONG_GAP = 2**17  # frames without a reading: longer than a pause for breath


def track_delay(
    search: Search, meter: DelayMeter, anchor: Anchor, step: int, gaps: int
) -> list[Reading]:
    """Readings in time order, about `step` frames apart. Up to `gaps` gaps are searched anew."""
    readings = _track_both_ways(meter, anchor, search.reference.span, step)
    searched: set[Span] = set()
    for _ in range(gaps):
        left = [gap for gap in _gaps(search, readings, step) if gap[0] not in searched]
        if not left:
            break
        here, there = max(left, key=lambda gap: gap[0].length)
        searched.add(here)
        for guess in islice(search.anchors_between(here, there, anchor.path.drift), 2):
            if guess.confidence >= max(search.min_confidence, MIN_CONFIDENCE):
                readings = sorted(readings + _track_both_ways(meter, guess, here, step))
                break
    return readings


def _track_both_ways(meter: DelayMeter, anchor: Anchor, span: Span, step: int) -> list[Reading]:
    slack = meter.size + span.length // 256  # the recording's end may lie later than it seems
    shared = span.within(meter.x.covering(anchor.path))
    frames = meter.windows(span.within(shared.widened(slack)), step)
    middle = np.searchsorted(frames, anchor.span.middle)
    ways = frames[middle:], frames[:middle][::-1]
    return sorted(reading for way in ways for reading in _track_one_way(meter, anchor, way))


def _track_one_way(meter: DelayMeter, anchor: Anchor, frames: Iterable[float]) -> Iterator[Reading]:
    last, drift = Reading(anchor.span.middle, anchor.delay, np.inf), anchor.path.drift
    leap: Reading | None = None
    for frame in frames:
        expected = Path.line(last.frame, last.delay, drift)
        reading = None
        if meter.x.covering(expected).around(frame, meter.size).middle == frame:
            reading = meter.search_near(expected, frame)
        if reading is None:
            drift = anchor.path.drift
            continue
        surprise = reading.delay - float(expected.at(reading.frame))
        if abs(surprise) <= _LEAP:
            trust = _SURPRISE**2 / (_SURPRISE**2 + reading.error**2 + last.error**2)
            apart = math.copysign(max(meter.size / 2, abs(frame - last.frame)), frame - last.frame)
            # Half of the prediction error is put down to a change of drift, which damps the loop.
            drift += trust * surprise / 2 / apart
        elif leap and abs(reading.delay - leap.delay - drift * (frame - leap.frame)) <= _LEAP:
            yield leap
        else:
            leap = reading
            continue
        last, leap = reading, None
        yield reading


def _gaps(search: Search, readings: list[Reading], step: int) -> Iterator[tuple[Span, Span]]:
    """The long stretches without a reading: in the reference, and in the recording."""
    known = [(round(frame), round(frame + delay)) for frame, delay, _ in readings]
    ends = search.reference.span.stop, search.x.span.stop
    for before, after in pairwise([(0, 0), *known, ends]):
        here, there = map(Span, before, after)
        if min(here.length, there.length) > LONG_GAP + step:
            yield here, there
