"""Robust regression of delay readings: a straight line, or splines with jumps between them."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdfaudio.alignment.path import Path
from fdfaudio.alignment.peaks import NEWTON_STEPS, SIGNIFICANT
from fdfaudio.alignment.tracking.local_delay import Reading

MIN_BEND = 0.02  # samples from a line, which leave -35 dB at 6 kHz. Less is not worth following.

_LEAST_READINGS = 3  # in a run. Two windows overlap, and may both hold one stray sound.
_LEAST_ERROR = 1e-4  # samples, below which the interpolator errs more than the reading
_LEAST_JUMP = 0.6  # samples. A recorder loses whole ones.
_CLEAR_JUMP = 6.0  # standard errors, which none of an hour's 20,000 readings reaches by chance
_STEEPEST = 0.005  # samples for each frame. A steeper slope would have smeared its window.
_NEIGHBOURS = 7  # readings in a running median, which so ignores three outliers
_GROUPS = 12  # of the jackknife: few enough to be independent, enough to estimate an error
_KNOTS_PER_READING = 4  # with which straight lines follow the spline to within its error
_MEDIAN_TO_DEVIATION = 1.4826  # of the absolute value of a normal variable

FindJump = Callable[[Path, Path, float, float], float]


class Readings(NamedTuple):
    frames: np.ndarray  # of the reference
    delays: np.ndarray
    errors: np.ndarray  # standard errors, in samples

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> Self:
        return cls(*np.array(readings, np.float64).reshape(-1, 3).T)

    def part(self, which: slice | np.ndarray) -> "Readings":
        return Readings(*(column[which] for column in self))

    def distinct(self, apart: float) -> "Readings":
        """Sorted by frame, keeping only the more precise of two that are within `apart` frames."""
        kept: list[int] = []
        for k in np.argsort(self.frames):
            if not kept or self.frames[k] - self.frames[kept[-1]] > apart:
                kept.append(k)
            elif self.errors[k] < self.errors[kept[-1]]:
                kept[-1] = k
        return self.part(np.array(kept, int))

    def off(self, path: Path) -> np.ndarray:
        return self.delays - path.at(self.frames)


class LineFit(NamedTuple):
    path: Path  # with no drift, unless that is significant
    measured: Path
    drift_error: float


def split_at_jumps(readings: Readings, along: Path) -> list[Readings]:
    """The runs of readings between jumps, less outliers, with errors scaled to their scatter."""
    while len(readings.frames) >= _LEAST_READINGS:
        rescaled = _rescaled(readings, along)
        edges = [0, *_jumps(rescaled, along.drift), len(readings.frames)]
        lengths = np.diff(edges)
        if lengths.min() >= _LEAST_READINGS:
            return [rescaled.part(slice(*ends)) for ends in pairwise(edges)]
        readings = readings.part(np.repeat(lengths > lengths.min(), lengths))
    return []


def fit_line(
    runs: Sequence[Readings], may_drift: bool = True, before: float = 0.0, visibility: float = 1.0
) -> LineFit:
    """Huber regression of one drift for all runs, with the offset of the longest run.

    The readings were taken along a drift of `before`, and may show only the share `visibility` of
    the difference. The rest is added to the error, since correcting for it could overshoot.
    """
    frames, delays, errors = np.concatenate(runs, axis=1)
    run = np.repeat(np.arange(len(runs)), [len(each.frames) for each in runs])
    group, weight = np.arange(len(frames)) * _GROUPS // len(frames), errors**-2
    for _ in range(NEWTON_STEPS):  # Huber's weights, so that outliers count for little
        centres = [
            np.bincount(run, weight * v) / np.bincount(run, weight) for v in (frames, delays)
        ]
        time, delay = frames - centres[0][run], delays - centres[1][run]
        leverage = weight @ time**2
        drift = float(weight @ (time * delay) / leverage)
        off = delay - drift * time
        pulls, levers = (np.bincount(group, weight * time * v) for v in (off, time))
        weight = errors**-2 / (np.abs(off) / errors / (SIGNIFICANT / 2)).clip(1)

    # Neighbouring errors are correlated, so also estimate the error by a grouped jackknife.
    moves = pulls / (leverage - levers + 1e-9 * leverage)
    unseen = (drift - before) * (1 / visibility - 1)
    error = float(np.sqrt(max(moves @ moves, 1 / leverage) / visibility + unseen**2))
    drift = drift if may_drift else 0.0
    is_told = abs(drift) > max(SIGNIFICANT * error, MIN_BEND / 2 / np.ptp(time))
    frame, middle = (centre[np.bincount(run).argmax()] for centre in centres)
    measured = Path.line(frame, middle, drift)
    return LineFit(measured if is_told else Path.line(frame, middle), measured, error)


def deviates(path: Path, readings: Readings, tolerance: float) -> bool:
    """Whether several readings in a row miss a path by more than `tolerance` and their noise."""
    off = readings.off(path) / np.maximum(tolerance, SIGNIFICANT * readings.errors)
    return bool(np.abs(_running(off)).max() > 1)


def fit_track(runs: Sequence[Readings], drift: float, find_jump: FindJump) -> Path:
    """A path through every run. `find_jump` locates the jump between two runs."""
    parts = [_smoothed(run, drift) for run in runs]
    jumps = [
        find_jump(parts[k], parts[k + 1], before.frames[-3], after.frames[2])
        for k, (before, after) in enumerate(pairwise(runs))
    ]
    order = np.arange(len(jumps))  # keep them in order, and at least a frame apart
    jumps = list(np.maximum.accumulate(np.array(jumps) - order) + order)
    frames, offsets = [], []
    edges = [min([parts[0].frames[0], *jumps]), *jumps, max([parts[-1].frames[-1], *jumps])]
    for part, (start, stop) in zip(parts, pairwise(edges), strict=True):
        frames.append(np.r_[start, part.frames[(start < part.frames) & (part.frames < stop)], stop])
        offsets.append(np.interp(frames[-1], part.frames, part.offsets))
    return Path(drift, np.concatenate(frames), np.concatenate(offsets))


def _smoothed(run: Readings, drift: float) -> Path:
    """A line or a smoothing spline that fits a run within its errors, extended a little."""
    from scipy.interpolate import splev, splrep

    count, step = len(run.frames), np.median(np.diff(run.frames))
    frames = np.r_[run.frames[0] - 2 * step, run.frames[-1] + 2 * step]
    line = fit_line([run]).measured
    if count <= _NEIGHBOURS or not deviates(line, run, MIN_BEND):
        return Path(drift, frames, line.at(frames) - drift * frames)
    offsets, errors = run.delays - drift * run.frames, np.hypot(run.errors, MIN_BEND / 10)
    spline, *_ = splrep(run.frames, offsets, 1 / errors, s=count, full_output=True)
    spacing = step / _KNOTS_PER_READING
    reach = _LEAST_READINGS * _KNOTS_PER_READING  # a longer gap is crossed straight
    near = np.arange(-reach, reach + 1)
    knots = spacing * np.unique((run.frames[:, None] / spacing).round() + near)
    knots = np.unique(knots.round().clip(*run.frames[[0, -1]]))
    slopes = splev(knots[[0, -1]], spline, der=1)
    values = splev(knots, spline)
    ends = values[[0, -1]] + slopes * (frames - knots[[0, -1]])
    return Path(drift, np.r_[frames[0], knots, frames[1]], np.r_[ends[0], values, ends[1]])


def _rescaled(readings: Readings, along: Path) -> Readings:
    """Scale the errors by how far each reading lies from the line through its neighbours."""
    frames, delays, errors = readings
    errors = np.hypot(errors, np.median(errors) / 2)  # so that no few readings decide alone
    share = np.diff(frames)[:-1] / (frames[2:] - frames[:-2])
    expected = np.sqrt(errors[1:-1] ** 2 + (errors[:-2] ** 2 + errors[2:] ** 2) / 4)
    scale = min(
        np.median(np.abs(off[1:-1] - (1 - share) * off[:-2] - share * off[2:]) / expected)
        for off in (delays, readings.off(along))  # a bend that is known is no noise
    )
    errors = np.maximum(_LEAST_ERROR, max(1.0, _MEDIAN_TO_DEVIATION * scale) * errors)
    return Readings(frames, delays, errors)


def _jumps(readings: Readings, drift: float) -> np.ndarray:
    """The readings that do not continue from the one before."""
    frames, delays, errors = readings
    steps = np.diff(frames)
    slopes = np.diff(delays) / steps
    surprise = np.abs(slopes - _running(slopes))
    unrest = _running(np.abs(np.diff(slopes, append=slopes[-2])), 2 * _NEIGHBOURS + 1, 0.3)
    noise = np.maximum(np.hypot(errors[:-1], errors[1:]), unrest * steps)
    is_jump = surprise * steps > np.maximum(_LEAST_JUMP, _CLEAR_JUMP * noise)
    return 1 + np.flatnonzero(is_jump | (np.abs(slopes - drift) > _STEEPEST))


def _running(values: np.ndarray, count: int = _NEIGHBOURS, quantile: float = 0.5) -> np.ndarray:
    """The running median, or another quantile."""
    padded = np.pad(values, count // 2, "reflect")
    return np.quantile(sliding_window_view(padded, count), quantile, axis=1)
