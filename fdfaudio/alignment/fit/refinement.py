"""From an anchor to a path: follow the delay, then measure it again along each fit."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.fit.jumps import jump_between
from fdfaudio.alignment.fit.regression import (
    BEND,
    Line,
    Readings,
    fit_line,
    fit_track,
    runs_of,
    strays_from,
)
from fdfaudio.alignment.numerics import NEWTON_STEPS, RIVAL, spread
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.tracking.local_delay import ENOUGH, WINDOW, Gauge, Reading
from fdfaudio.alignment.tracking.tracker import follow

STRAIGHT = 0.5  # samples from a line, beyond which a whole-sample shift would do better

_SHORTEST_WINDOW = 2**9  # frames, which leave six bands
_LEAST_WINDOWS = 8  # end to end in a short overlap, so that a line has something to be tested on
_WINDOWS_FOR_A_LINE = 256  # which give an hour's drift to 0.001 ppm, in two seconds
_GAPS_FOR_A_LINE = 4  # that are searched anew: enough to see that no line fits


@dataclass(frozen=True)
class Fit:
    readings: Readings
    line: Line
    path: Path  # the line, or else a track
    scatter: float  # samples from the path, within which two thirds of all readings lie
    is_lost: bool = False  # whether more than a third of them fitted nothing

    @property
    def best_guess(self) -> Path:
        """With even a drift that is too slight to be told."""
        return self.line.measured if self.path.is_straight else self.path


def survey(search: Search, anchor: Anchor, track: bool, flutter: float = 0.0) -> Fit:
    """`flutter` is how many samples the delay is known to waver by, which is left unfollowed."""
    length = search.overlap(anchor.path).length
    longest = WINDOW // 4 if flutter else WINDOW
    size = min(longest, 2 ** (length // _LEAST_WINDOWS).bit_length() // 2)
    if size < _SHORTEST_WINDOW:
        return unmeasured(anchor)
    step = max(size // 2, 0 if track else length // _WINDOWS_FOR_A_LINE)
    plan = _Survey(search, track, size, step, flutter, may_learn_room=not flutter)
    fit = plan.run(anchor)
    while plan.step > max(size, step / 16) and len(fit.readings.frames) < ENOUGH:
        plan = replace(plan, step=max(size // 2, plan.step // 4))  # sound is shared only at times
        fit = plan.run(anchor)

    # What is learnt as a room may have been a drift, in a short take.
    is_vague = len(fit.readings.frames) < ENOUGH and fit.line.drift_error * length > BEND / 10
    if is_vague and plan.may_learn_room:
        plain = replace(plan, may_learn_room=False).run(anchor)
        return plain if _is_surer(plain, fit) else fit
    return fit


@dataclass(frozen=True)
class _Survey:
    search: Search
    track: bool
    size: int
    step: int
    flutter: float
    may_learn_room: bool

    def run(self, anchor: Anchor) -> Fit:
        search, path = self.search, anchor.path
        gauge = Gauge(search.reference, search.x, self.size, self.may_learn_room)
        gauge.learn(path, spread(gauge.windows(anchor.span), 2 * ENOUGH))
        gaps = _WINDOWS_FOR_A_LINE if self.track else _GAPS_FOR_A_LINE
        followed = follow(search, gauge, anchor, self.step, gaps)
        fit = self._fitted(followed, path, gauge) or unmeasured(anchor)
        for _ in range(NEWTON_STEPS):
            path, known = fit.best_guess, fit.readings.frames
            frames = gauge.windows(search.overlap(path), self.step)
            nearest = np.unique(np.searchsorted((frames[1:] + frames[:-1]) / 2, known))
            heard = frames[nearest] if len(known) and len(frames) else frames
            gauge.learn(path, spread(heard, 2 * ENOUGH))
            fit = self._fitted(gauge.read(path, frames), path, gauge) or fit
            moved = fit.best_guess.at(frames) - path.at(frames)
            if not len(moved) or np.percentile(np.abs(moved - np.median(moved)), 95) < 2 * BEND:
                break
        return fit

    def _fitted(self, found: list[Reading], along: Path, gauge: Gauge) -> Fit | None:
        every = Readings.of(found).distinct(self.size / 8)
        every = every._replace(errors=np.hypot(every.errors, self.flutter))
        if not (runs := runs_of(every, along)):
            return None
        readings, may_drift = Readings.joined(runs), self.search.may_drift
        line = fit_line(runs, may_drift, along.drift, gauge.sight)
        seen, path = fit_line(runs, may_drift).measured, line.path
        if any(strays_from(seen, run, BEND if self.track else STRAIGHT) for run in runs):
            find_jump = partial(jump_between, self.search.reference, self.search.x)
            seen = path = fit_track(runs, line.path.drift, find_jump)
        scatter = float(np.quantile(np.abs(every.off(seen)), RIVAL))
        return Fit(readings, line, path, scatter, len(readings.frames) < RIVAL * len(every.frames))


def unmeasured(anchor: Anchor) -> Fit:
    return Fit(Readings.of([]), Line(anchor.path, anchor.path, np.inf), anchor.path, 0.0)


def _is_surer(fit: Fit, other: Fit) -> bool:
    is_whole = len(fit.readings.frames) > RIVAL * len(other.readings.frames)
    is_as_straight = fit.path.is_straight or not other.path.is_straight
    return is_whole and is_as_straight and fit.line.drift_error < other.line.drift_error
