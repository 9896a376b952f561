"""From an anchor to a path: track the delay, then measure it again along each fit."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coarse.gcc_phat import whitened
from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.fit import regression
from fdfaudio.alignment.fit.regression import MIN_BEND, LineFit, Readings, deviates, fit_line
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.peaks import NEWTON_STEPS, RIVAL, thinned
from fdfaudio.alignment.tracking.local_delay import MANY_WINDOWS, WINDOW, DelayMeter, Reading
from fdfaudio.alignment.tracking.tracker import track_delay

MAX_BEND = 0.5  # samples from a line, beyond which a whole-sample shift would do better

_SHORTEST_WINDOW = 2**9  # frames, which leave six bands
_LEAST_WINDOWS = 8  # end to end in a short overlap, so that a line has something to be tested on
_WINDOWS_FOR_A_LINE = 256  # which give an hour's drift to 0.001 ppm, in two seconds
_GAPS_FOR_A_LINE = 4  # that are searched anew: enough to see that no line fits
_JUMP_SEARCH = 2**21  # the most frames in which a jump is located, in 200 MB
_CANCELS = 0.2  # the residual power of a plain copy, with noise 7 dB below it


class PathFit(NamedTuple):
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

    def run(step: int, may_learn_room: bool) -> PathFit:
        meter = DelayMeter(search.reference, search.x, size, may_learn_room)
        return _refined(search, anchor, meter, step, track, flutter)

    step = first_step = max(size // 2, 0 if track else length // _WINDOWS_FOR_A_LINE)
    fit = run(step, may_learn_room=not flutter)
    while step > max(size, first_step / 16) and len(fit.readings.frames) < MANY_WINDOWS:
        step = max(size // 2, step // 4)  # shared sound is rare
        fit = run(step, may_learn_room=not flutter)

    # In a short take, a drift may have been mistaken for the room's response.
    is_vague = fit.line.drift_error * length > MIN_BEND / 10
    if is_vague and len(fit.readings.frames) < MANY_WINDOWS and not flutter:
        plain = run(step, may_learn_room=False)
        is_whole = len(plain.readings.frames) > RIVAL * len(fit.readings.frames)
        is_as_straight = plain.path.is_straight or not fit.path.is_straight
        if is_whole and is_as_straight and plain.line.drift_error < fit.line.drift_error:
            return plain
    return fit


def _refined(
    search: Search, anchor: Anchor, meter: DelayMeter, step: int, track: bool, flutter: float
) -> PathFit:
    """Track the delay in windows `step` frames apart, and measure again until the fit settles."""

    def fitted(found: list[Reading], along: Path) -> PathFit | None:
        every = Readings.of(found).distinct(meter.size / 8)
        every = every._replace(errors=np.hypot(every.errors, flutter))
        if not (runs := regression.split_at_jumps(every, along)):
            return None
        line = fit_line(runs, search.may_drift, along.drift, meter.visibility)
        seen, path = fit_line(runs, search.may_drift).measured, line.path
        if any(deviates(seen, run, MIN_BEND if track else MAX_BEND) for run in runs):
            seen = path = regression.fit_track(
                runs, line.path.drift, partial(_jump_between, search)
            )
        readings = Readings(*np.concatenate(runs, axis=1))
        scatter = float(np.quantile(np.abs(every.off(seen)), RIVAL))
        is_lost = len(readings.frames) < RIVAL * len(every.frames)
        return PathFit(readings, line, path, scatter, is_lost)

    meter.learn(anchor.path, thinned(meter.windows(anchor.span), 2 * MANY_WINDOWS))
    gaps = _WINDOWS_FOR_A_LINE if track else _GAPS_FOR_A_LINE
    followed = track_delay(search, meter, anchor, step, gaps)
    fit = fitted(followed, anchor.path) or anchor_as_fit(anchor)
    for _ in range(NEWTON_STEPS):
        path, known = fit.best_guess, fit.readings.frames
        frames = meter.windows(search.overlap(path), step)
        nearest = np.unique(np.searchsorted((frames[1:] + frames[:-1]) / 2, known))
        used = frames[nearest] if len(known) and len(frames) else frames
        meter.learn(path, thinned(used, 2 * MANY_WINDOWS))
        fit = fitted(meter.read(path, frames), path) or fit
        moved = fit.best_guess.at(frames) - path.at(frames)
        if not len(moved) or np.percentile(np.abs(moved - np.median(moved)), 95) < 2 * MIN_BEND:
            break
    return fit


def anchor_as_fit(anchor: Anchor) -> PathFit:
    return PathFit(Readings.of([]), LineFit(anchor.path, anchor.path, np.inf), anchor.path, 0.0)


def _jump_between(search: Search, before: Path, after: Path, start: float, stop: float) -> float:
    """The frame from `start` to `stop` where one path gives way to the next: a dropout's middle."""
    span, x = Span(round(start), round(stop)), search.x
    lost = min(max(0, round(float(before.at(start) - after.at(start)))), span.length - 1)
    if span.length > _JUMP_SEARCH:
        return span.middle
    signals = [search.reference.read(span), x.along(before, span), x.along(after, span)]
    frames, left = _best_split(np.array(signals, np.float64), lost)
    if left > _CANCELS:  # whitening smears time, but removes a room's colouring
        frames, _ = _best_split(np.array([*map(whitened, signals)], np.float64), lost)
    return span.start + lost // 2 + frames


def _best_split(signals: np.ndarray, lost: int) -> tuple[int, float]:
    """The least-squares change of `signals[0]` from `[1]` to `[2]`, and the residual power."""
    target, sides = signals[0], signals[1:]

    def kept(values: np.ndarray) -> np.ndarray:
        """For each split, the sum of the first row before it and of the second after the loss."""
        first, second = np.cumsum(values, axis=1)
        return first[: -lost or None] + second[-1] - second[lost:]

    explained = kept(target * sides) ** 2 / (kept(sides**2) + 1e-30)
    best = int(explained.argmax())
    return best, 1 - explained[best] / (kept(np.array([target, target]) ** 2)[best] + 1e-30)
