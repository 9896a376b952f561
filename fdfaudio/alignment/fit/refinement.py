"""From an anchor to a path: follow the delay, then measure it again along each fit."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.fit.jumps import jump_between
from fdfaudio.alignment.fit.regression import (
    Line,
    Readings,
    fit_line,
    fit_track,
    runs_of,
    strays_from,
)
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.tracking.local_delay import WINDOW, Gauge, Reading
from fdfaudio.alignment.tracking.tracker import follow

_SHORTEST_WINDOW = 2**9
_BRIEF_WINDOW = 2**12  # for a delay that moves
_LEAST_WINDOWS = 8  # end to end in the overlap, where it is short
_WINDOWS_FOR_A_LINE, _WINDOWS_TO_LEARN = 256, 192
_ENOUGH, _MOST = 96, 2048  # readings, and the windows that are tried to get them
_MOST_OF = 0.7
_GAPS_FOR_A_LINE, _GAPS_FOR_A_TRACK = 4, 256
_ROUNDS, _SETTLED = 4, 0.05  # of measuring along the last fit, until it moves by fewer samples
_STRAIGHT, _STRAIGHT_WHEN_TRACKING = 0.5, 0.02  # samples from a line
_PRECISE = 0.002  # samples of error in the drift from end to end, beyond which more is tried


@dataclass(frozen=True)
class Fit:
    readings: Readings
    line: Line
    path: Path  # the line, or else a track
    strays: float  # the share of the readings that fitted nothing

    @property
    def best_guess(self) -> Path:
        """With even a drift that is too slight to be told."""
        return self.line.measured if self.path.is_straight else self.path


def survey(search: Search, anchor: Anchor, track: bool) -> Fit:
    length = search.overlap(anchor.path).length
    size = min(WINDOW, 2 ** (length // _LEAST_WINDOWS).bit_length() // 2)
    if size < _SHORTEST_WINDOW:
        return unmeasured(anchor)
    step = max(size // 2, 0 if track else length // _WINDOWS_FOR_A_LINE)
    plan = _Survey(search, track, size, step, may_learn_room=True)
    fit = plan.run(anchor)
    while plan.step > size and len(fit.readings.frames) < _ENOUGH and length < plan.step * _MOST:
        plan = replace(plan, step=max(size // 2, plan.step // 4))  # sound is shared only at times
        fit = plan.run(anchor)

    # What is learnt as a room may have been a drift, in a short take, or a bend.
    is_vague = len(fit.readings.frames) < _ENOUGH and fit.line.drift_error * length > _PRECISE
    plain = replace(plan, may_learn_room=False)
    if is_vague and _is_surer(other := plain.run(anchor), fit):
        fit = other
    if track and size > _BRIEF_WINDOW and _bends_sharply(fit):
        other = replace(plain, size=_BRIEF_WINDOW, step=_BRIEF_WINDOW // 2).run(anchor)
        fit = max(fit, other, key=lambda each: _likeness(search, each.path))
    return fit


@dataclass(frozen=True)
class _Survey:
    search: Search
    track: bool
    size: int
    step: int
    may_learn_room: bool

    def run(self, anchor: Anchor) -> Fit:
        search, path = self.search, anchor.path
        gauge = Gauge(search.reference, search.x, self.size, self.may_learn_room)
        gauge.learn(path, _some(gauge.windows(anchor.span)))
        gaps = _GAPS_FOR_A_TRACK if self.track else _GAPS_FOR_A_LINE
        followed = follow(search, gauge, anchor, self.step, gaps)
        fit = self._fitted(followed, path, gauge) or unmeasured(anchor)
        for _ in range(_ROUNDS):
            path, known = fit.best_guess, fit.readings.frames
            frames = gauge.windows(search.overlap(path), self.step)
            nearest = np.unique(np.searchsorted((frames[1:] + frames[:-1]) / 2, known))
            gauge.learn(path, _some(frames[nearest] if len(known) and len(frames) else frames))
            fit = self._fitted(gauge.read(path, frames), path, gauge) or fit
            moved = fit.best_guess.at(frames) - path.at(frames)
            if not len(moved) or np.percentile(np.abs(moved - np.median(moved)), 95) < _SETTLED:
                break
        return fit

    def _fitted(self, found: list[Reading], along: Path, gauge: Gauge) -> Fit | None:
        every = Readings.of(found).distinct(self.size / 8)
        if not (runs := runs_of(every, along)):
            return None
        readings, may_drift = Readings.joined(runs), self.search.max_drift > 0
        strays = 1 - len(readings.frames) / len(every.frames)
        line = fit_line(runs, may_drift, along.drift, gauge.sight)
        seen = fit_line(runs, may_drift).measured
        tolerance = _STRAIGHT_WHEN_TRACKING if self.track else _STRAIGHT
        if not any(strays_from(seen, run, tolerance) for run in runs):
            return Fit(readings, line, line.path, strays)
        find_jump = partial(jump_between, self.search.reference, self.search.x)
        return Fit(readings, line, fit_track(runs, line.path.drift, find_jump), strays)


def _some(frames: np.ndarray) -> np.ndarray:
    return frames[:: 1 + len(frames) // _WINDOWS_TO_LEARN]


def unmeasured(anchor: Anchor) -> Fit:
    return Fit(Readings.of([]), Line(anchor.path, anchor.path, np.inf), anchor.path, 0.0)


def _is_surer(fit: Fit, other: Fit) -> bool:
    is_whole = len(fit.readings.frames) > _MOST_OF * len(other.readings.frames)
    is_as_straight = fit.path.is_straight or not other.path.is_straight
    return is_whole and is_as_straight and fit.line.drift_error < other.line.drift_error


def _bends_sharply(fit: Fit) -> bool:
    """Whether a long window would blur the track."""
    if not fit.path.is_bent:
        return False
    frames = fit.readings.frames
    before, at, after = (fit.path.at(frames + k * WINDOW / 2) for k in (-1, 0, 1))
    bends = np.abs(before - 2 * at + after)
    for frame, _ in fit.path.jumps:
        bends[np.abs(frames - frame) <= WINDOW] = 0
    return bool(bends.max() > _SETTLED)


def _likeness(search: Search, path: Path) -> float:
    gauge = Gauge(search.reference, search.x, WINDOW, may_learn_room=False)
    span = search.reference.span
    return gauge.likeness(path, gauge.windows(span, max(gauge.size, span.length // _MOST)))
