"""From an anchor to a path: track the delay, then measure it again along each fit."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.fit.jumps import jump_between
from fdfaudio.alignment.fit.regression import (
    MIN_BEND,
    LineFit,
    Readings,
    deviates,
    fit_line,
    fit_track,
    split_at_jumps,
)
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.peaks import NEWTON_STEPS, RIVAL, thinned
from fdfaudio.alignment.tracking.local_delay import MANY_WINDOWS, WINDOW, DelayMeter, Reading
from fdfaudio.alignment.tracking.tracker import track_delay

MAX_BEND = 0.5  # samples from a line, beyond which a whole-sample shift would do better

_SHORTEST_WINDOW = 2**9  # frames, which leave six bands
_LEAST_WINDOWS = 8  # end to end in a short overlap, so that a line has something to be tested on
_WINDOWS_FOR_A_LINE = 256  # which give an hour's drift to 0.001 ppm, in two seconds
_GAPS_FOR_A_LINE = 4  # that are searched anew: enough to see that no line fits


@dataclass(frozen=True)
class PathFit:
    readings: Readings
    line: LineFit
    path: Path  # the line, or a curve if no line fits
    scatter: float  # samples from the path, within which two thirds of all readings lie
    is_lost: bool = False  # whether more than a third of the readings were outliers

    @property
    def best_guess(self) -> Path:
        """The path, with its drift even if that is not significant."""
        return self.line.measured if self.path.is_straight else self.path


def fit_path(search: Search, anchor: Anchor, track: bool, flutter: float = 0.0) -> PathFit:
    """Fit the delay over the whole overlap. `flutter`, in samples RMS, is treated as noise."""
    length = search.overlap(anchor.path).length
    longest = WINDOW // 4 if flutter else WINDOW
    size = min(longest, 2 ** (length // _LEAST_WINDOWS).bit_length() // 2)
    if size < _SHORTEST_WINDOW:
        return anchor_as_fit(anchor)
    step = max(size // 2, 0 if track else length // _WINDOWS_FOR_A_LINE)
    fitter = _Fitter(search, track, size, step, flutter, may_learn_room=not flutter)
    fit = fitter.run(anchor)
    while fitter.step > max(size, step / 16) and len(fit.readings.frames) < MANY_WINDOWS:
        fitter = replace(fitter, step=max(size // 2, fitter.step // 4))  # shared sound is rare
        fit = fitter.run(anchor)

    # In a short take, a drift may have been mistaken for the room's response.
    is_vague = fit.line.drift_error * length > MIN_BEND / 10
    if is_vague and len(fit.readings.frames) < MANY_WINDOWS and fitter.may_learn_room:
        plain = replace(fitter, may_learn_room=False).run(anchor)
        return plain if _is_better(plain, fit) else fit
    return fit


@dataclass(frozen=True)
class _Fitter:
    search: Search
    track: bool
    size: int
    step: int
    flutter: float
    may_learn_room: bool

    def run(self, anchor: Anchor) -> PathFit:
        search, path = self.search, anchor.path
        meter = DelayMeter(search.reference, search.x, self.size, self.may_learn_room)
        meter.learn(path, thinned(meter.windows(anchor.span), 2 * MANY_WINDOWS))
        gaps = _WINDOWS_FOR_A_LINE if self.track else _GAPS_FOR_A_LINE
        followed = track_delay(search, meter, anchor, self.step, gaps)
        fit = self._fitted(followed, path, meter) or anchor_as_fit(anchor)
        for _ in range(NEWTON_STEPS):
            path, known = fit.best_guess, fit.readings.frames
            frames = meter.windows(search.overlap(path), self.step)
            nearest = np.unique(np.searchsorted((frames[1:] + frames[:-1]) / 2, known))
            used = frames[nearest] if len(known) and len(frames) else frames
            meter.learn(path, thinned(used, 2 * MANY_WINDOWS))
            fit = self._fitted(meter.read(path, frames), path, meter) or fit
            moved = fit.best_guess.at(frames) - path.at(frames)
            if not len(moved) or np.percentile(np.abs(moved - np.median(moved)), 95) < 2 * MIN_BEND:
                break
        return fit

    def _fitted(self, found: list[Reading], along: Path, meter: DelayMeter) -> PathFit | None:
        every = Readings.of(found).distinct(self.size / 8)
        every = every._replace(errors=np.hypot(every.errors, self.flutter))
        if not (runs := split_at_jumps(every, along)):
            return None
        readings, may_drift = Readings.joined(runs), self.search.may_drift
        line = fit_line(runs, may_drift, along.drift, meter.visibility)
        seen, path = fit_line(runs, may_drift).measured, line.path
        if any(deviates(seen, run, MIN_BEND if self.track else MAX_BEND) for run in runs):
            find_jump = partial(jump_between, self.search.reference, self.search.x)
            seen = path = fit_track(runs, line.path.drift, find_jump)
        scatter = float(np.quantile(np.abs(every.off(seen)), RIVAL))
        is_lost = len(readings.frames) < RIVAL * len(every.frames)
        return PathFit(readings, line, path, scatter, is_lost)


def anchor_as_fit(anchor: Anchor) -> PathFit:
    return PathFit(Readings.of([]), LineFit(anchor.path, anchor.path, np.inf), anchor.path, 0.0)


def _is_better(fit: PathFit, other: PathFit) -> bool:
    is_whole = len(fit.readings.frames) > RIVAL * len(other.readings.frames)
    is_as_straight = fit.path.is_straight or not other.path.is_straight
    return is_whole and is_as_straight and fit.line.drift_error < other.line.drift_error
