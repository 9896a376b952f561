"""Resampling whole arrays, real or complex.

Time runs along `axis`, and `edges` says what lies before and after. An argument with the axes of
the audio has a value for each row. Rows that then end early are filled up with zeros.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.edges import Edges, check_edges, extended, folded
from fdfaudio.common.rows import Rows, empty_rows, groups
from fdfaudio.filters import Filter, FilterLike, resolve_filter
from fdfaudio.filters.bank import shared_interpolator
from fdfaudio.filters.table import TwoStageTable
from fdfaudio.resampling.pipeline import Stream
from fdfaudio.resampling.quality import Quality, quality_of
from fdfaudio.resampling.time_maps import Steady, Varying, checked_speed, checked_step
from fdfkernels.dsp.resampling import doubling, reading
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.ring_buffer import ring_length

_STRETCH = 1 << 20  # frames of x that `sample_at` doubles at once

Course: TypeAlias = Steady | Varying


def resample(
    x: ArrayLike,
    input_rate: ArrayLike | Fraction,
    output_rate: ArrayLike | Fraction,
    *,
    axis: int | None = None,
    edges: Edges = "zeros",
    filter: FilterLike = "transparent",
) -> np.ndarray:
    """x at another sample rate: y[k] is x at the time k / output_rate, for as long as x lasts.

    `filter` is "transparent", or for float64 "precise".
    """
    rows = Rows(x, axis)
    old, new = _rates(rows, "input_rate", input_rate), _rates(rows, "output_rate", output_rate)
    count = max(len(old), len(new))
    pairs = zip(old * (count // len(old)), new * (count // len(new)), strict=True)
    return _played(rows, [Steady(checked_step(*rates)) for rates in pairs], edges, filter)


def _rates(rows: Rows, name: str, given: ArrayLike | Fraction) -> list:
    if not np.ndim(rates := np.asarray(given)):
        return [rates.item() if isinstance(given, np.ndarray) else given]
    if len(rates := rows.values(name, rates)) != 1 or not rates.size:
        raise ValueError(f"{name} cannot change in time, as a speed can: {rows.advice}")
    return rates[0].tolist()


def varispeed(
    x: ArrayLike,
    speed: ArrayLike | Fraction,
    *,
    axis: int | None = None,
    edges: Edges = "zeros",
    filter: FilterLike = "transparent",
) -> np.ndarray:
    """x played faster or slower, like a tape: y[k] is x at speed[0] + ... + speed[k - 1].

    `speed` is a number from 0.25 to 4, or one for each frame of output, of which the last holds.
    With the axes of x, it has either for each row.
    """
    rows, speeds = Rows(x, axis), np.asarray(speed)
    if speeds.ndim == 0:
        return _played(rows, [Steady(checked_speed(speeds.item()))], edges, filter)
    if not speeds.size or speeds.dtype.kind not in "fiu":
        raise ValueError(
            f"speed must be a number or a row of them, not {speeds.dtype} of shape {speeds.shape}"
        )
    rows.warn_if_ambiguous("speed", speeds)
    return _played(rows, [*map(_course, rows.values("speed", speeds).T)], edges, filter)


def _course(speeds: np.ndarray) -> Course:
    slowest, fastest = (checked_speed(extreme.item()) for extreme in (speeds.min(), speeds.max()))

    def between(first: int, stop: int) -> np.ndarray:
        given = speeds[first:stop]
        return np.append(given, np.full(stop - first - len(given), speeds[-1]))

    return Steady(fastest) if slowest == fastest else Varying(between, float(fastest))


def _played(rows: Rows, courses: list[Course], edges: Edges, filter: FilterLike) -> np.ndarray:
    """Along one course for all rows, or one for each."""
    check_edges(edges)
    if not rows.count:
        raise ValueError("the audio has no channels")
    play = partial(_along, edges=edges, quality=quality_of(filter))
    if len(courses) == 1:
        return rows.mapped(partial(play, course=courses[0]))
    return rows.mapped(partial(_each_along_its_own, play, courses))


def _along(x: np.ndarray, course: Course, edges: Edges, quality: Quality) -> np.ndarray:
    y, stream = None, None
    for some in groups(x.shape[1]):
        if stream is None or stream.channels != some.stop - some.start:
            stream = Stream(some.stop - some.start, course, quality, dtype=x.dtype)
        if y is None:
            y = empty_rows(x, course.length(len(x)), x.shape[1])
        stream.play(x[:, some], edges, y[:, some])
    assert y is not None
    return y


def _each_along_its_own(
    play: Callable[..., np.ndarray], courses: list[Course], x: np.ndarray
) -> np.ndarray:
    alike = defaultdict(list)
    for row, course in enumerate(courses):
        alike[course].append(row)
    y = empty_rows(x, max(course.length(len(x)) for course in alike), len(courses))
    for course, some in alike.items():
        part = play(x[:, np.remainder(some, x.shape[1])], course)
        y[: len(part), some], y[len(part) :, some] = part, 0
    return y


def sample_at(
    x: ArrayLike,
    positions: ArrayLike,
    *,
    axis: int | None = None,
    edges: Edges = "zeros",
    filter: FilterLike = "transparent",
    per_row: bool = False,
) -> np.ndarray:
    """x between its samples, at any positions in any order, through a filter in two stages.

    The shape of `positions` takes the place of time, as in `numpy.take`. If they are `per_row`,
    they have the axes of x, as in `numpy.take_along_axis`. Whole positions give the samples
    themselves. Nothing is filtered out, so positions that lie far apart alias: see `varispeed`.
    """
    rows, given, table = Rows(x, axis), np.asarray(positions), resolve_filter(filter)
    check_edges(edges)
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise ValueError("positions must be finite numbers of samples")
    if not isinstance(table, TwoStageTable):
        raise ValueError(f"filter must have two stages, like transparent and precise, not {filter}")
    if per_row and given.ndim < 2:
        raise ValueError(f"positions that are per_row need the axes of the audio: {rows.advice}")
    places = rows.values("positions", given) if per_row else given.reshape(-1, 1)
    frames = len(rows.frames)
    places = folded(places.astype(np.float64), frames, -table.taps, frames + table.taps, edges)

    def sampled(x: np.ndarray) -> np.ndarray:
        y = empty_rows(x, len(places), rows.count)
        if y.size and places.shape[1] == 1:
            for some in groups(rows.count):
                _sample(x[:, some], places[:, 0], table, edges, y[:, some])
        elif y.size:
            for k in range(rows.count):
                _sample(x[:, k % x.shape[1], None], places[:, k], table, edges, y[:, k, None])
        return y

    return rows.mapped(sampled, None if per_row else given.shape)


def _sample(x: np.ndarray, places: np.ndarray, filter: Filter, edges: Edges, y: np.ndarray) -> None:
    if np.ptp(places) < _STRETCH:
        _sample_stretch(x, places, filter, edges, y)
        return
    stretches = (places // _STRETCH).astype(np.int32)
    order = np.argsort(stretches, kind="stable")
    for some in np.split(order, np.flatnonzero(np.diff(stretches[order])) + 1):
        y[some] = _sample_stretch(x, places[some], filter, edges, np.empty_like(y[: len(some)]))


def _sample_stretch(
    x: np.ndarray, places: np.ndarray, filter: Filter, edges: Edges, y: np.ndarray
) -> np.ndarray:
    margin = filter.taps // 2 + 1
    first, stop = math.floor(places.min()) - margin, math.ceil(places.max()) + margin
    samples, halves = np.zeros((2, x.shape[1], ring_length(stop - first)), x.dtype)
    stages, course = shared_interpolator(filter, x.dtype), ((places - first)[:, None], np.ones(1))
    compiled(doubling.take, x.dtype)(samples, first, extended(x, first, stop, edges))
    compiled(doubling.double_transparently, x.dtype)(samples, halves, first, stop, stages)
    compiled(reading.read_along, x.dtype)(samples, halves, first, course, stages, y)
    return y
