"""From an anchor to a path: follow the delay, then measure it again along each fit."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fdfaudio.alignment.correlation import flattened
from fdfaudio.alignment.fitting import Line, Readings, fit_line, fit_track, runs_of, strays_from
from fdfaudio.alignment.following import follow, windows
from fdfaudio.alignment.gauge import Gauge, Reading
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.search import Anchor, Search
from fdfaudio.alignment.take import Span, Take

_LONGEST_WINDOW, _SHORTEST_WINDOW = 2**14, 2**9
_LEAST_WINDOWS = 8  # end to end in the overlap, where it is short
_WINDOWS_FOR_A_LINE, _WINDOWS_TO_LEARN = 256, 192
_ENOUGH, _MOST_WINDOWS = 96, 2048  # readings, and the windows that are tried to get them
_MOST_OF = 0.7
_GAPS_FOR_A_LINE, _GAPS_FOR_A_TRACK = 4, 256
_ROUNDS, _SETTLED = 4, 0.05  # of measuring along the last fit, until it moves by fewer samples
_STRAIGHT, _STRAIGHT_WHEN_TRACKING = 0.5, 0.02  # samples from a line
_PRECISE = 0.002  # samples of error in the drift from end to end, beyond which more is tried
_JUMP_SEARCH = 2**21  # frames


@dataclass(frozen=True)
class Fit:
    readings: Readings
    line: Line
    path: Path  # the line, or else a track

    @property
    def best_guess(self) -> Path:
        """With even a drift that is too slight to be told."""
        return self.line.measured if self.path.is_straight else self.path


def survey(search: Search, anchor: Anchor, track: bool) -> Fit:
    length = search.overlap(anchor.path).length
    size = min(_LONGEST_WINDOW, 2 ** (length // _LEAST_WINDOWS).bit_length() // 2)
    if size < _SHORTEST_WINDOW:
        return _unmeasured(anchor)
    step = max(size // 2, 0 if track else length // _WINDOWS_FOR_A_LINE)
    room = _Survey(search, track, size, step, learns=True).run(anchor)
    while step > size and len(room.readings.frames) < _ENOUGH and length < step * _MOST_WINDOWS:
        step = max(size // 2, step // 4)  # the takes share sound only now and then
        room = _Survey(search, track, size, step, learns=True).run(anchor)
    if len(room.readings.frames) >= _ENOUGH or room.line.drift_error * length < _PRECISE:
        return room
    # With so little to learn from, learning hides the drift. There may be no room to learn.
    plain = _Survey(search, track, size, step, learns=False).run(anchor)
    return plain if _is_better(plain, room) else room


@dataclass(frozen=True)
class _Survey:
    search: Search
    track: bool
    size: int
    step: int
    learns: bool

    def run(self, anchor: Anchor) -> Fit:
        search, path = self.search, anchor.path
        gauge = Gauge(search.reference, search.x, self.size)
        if self.learns:
            gauge.learn(path, windows(gauge, anchor.span, self.size // 2))
        gaps = _GAPS_FOR_A_TRACK if self.track else _GAPS_FOR_A_LINE
        followed = follow(search, gauge, anchor, self.step, gaps)
        fit = self._fitted(followed, path, gauge) or _unmeasured(anchor)
        for _ in range(_ROUNDS):
            path = fit.best_guess
            frames = windows(gauge, search.overlap(path), self.step)
            if self.learns:
                known = fit.readings.frames.round() if len(fit.readings.frames) else frames
                gauge.learn(path, known[:: 1 + len(known) // _WINDOWS_TO_LEARN])
            fit = self._fitted(gauge.read(path, frames), path, gauge) or fit
            moved = np.abs(fit.best_guess.at(frames) - path.at(frames))
            if not len(moved) or np.percentile(moved, 95) < _SETTLED:
                break
        return fit

    def _fitted(self, readings: list[Reading], along: Path, gauge: Gauge) -> Fit | None:
        if not (runs := runs_of(Readings.of(readings).distinct(self.size / 8))):
            return None
        may_drift = self.search.max_drift > 0
        line = fit_line(runs, may_drift, along.drift, gauge.sight)
        seen = fit_line(runs, may_drift).measured
        tolerance = _STRAIGHT_WHEN_TRACKING if self.track else _STRAIGHT
        if not any(strays_from(seen, run, tolerance) for run in runs):
            return Fit(Readings.joined(runs), line, line.path)
        find_jump = partial(_jump_between, self.search.reference, self.search.x)
        return Fit(Readings.joined(runs), line, fit_track(runs, line.path.drift, find_jump))


def _unmeasured(anchor: Anchor) -> Fit:
    return Fit(Readings.of([]), Line(anchor.path, anchor.path, np.inf), anchor.path)


def _is_better(plain: Fit, room: Fit) -> bool:
    is_whole = len(plain.readings.frames) > _MOST_OF * len(room.readings.frames)
    is_as_straight = plain.path.is_straight or not room.path.is_straight
    return is_whole and is_as_straight and plain.line.drift_error < room.line.drift_error


def _jump_between(
    reference: Take, x: Take, before: Path, after: Path, start: float, stop: float
) -> float:
    """The frame at which one path gives way to the next: the middle of what was lost, if any."""
    span = Span(round(start), round(stop))
    lost = min(max(0, round(float(before.at(start) - after.at(start)))), span.length - 1)
    if span.length > _JUMP_SEARCH:
        return span.middle
    heard = flattened(reference.read(span))
    first, second = (np.cumsum(heard * flattened(x.along(p, span))) for p in (before, after))
    gain = np.sign(first[-1] + second[-1]) * (first[: -lost or None] - second[lost:])
    return span.start + lost // 2 + int(gain.argmax())
