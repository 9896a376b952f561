"""From two takes to a `Sync`: anchor, survey, and say how well the result is known."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.alignment import diagnostics
from fdfaudio.alignment.arrival import by_first_arrival
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation, Peak
from fdfaudio.alignment.coarse.repeats import are_tied, places
from fdfaudio.alignment.coarse.search import SURE, Anchor, Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, NoMatchError, SyncWarning
from fdfaudio.alignment.fit.refinement import STRAIGHT, Fit, survey, unmeasured
from fdfaudio.alignment.fit.regression import BEND, Readings
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.sync import EXACT, Sync
from fdfaudio.alignment.take import BLOCK, Take
from fdfaudio.alignment.tracking.flutter import steadied
from fdfaudio.alignment.tracking.local_delay import WINDOW, likeness
from fdfaudio.alignment.tracking.tracker import LONG_GAP

_SECOND_OPINIONS = 12  # anchors, which are all the guesses at takes of under a minute
_LUCK = 3.0  # of its surroundings, by which noise may lift one peak over another
_USUAL_DRIFT = 50e-6  # between two quartz clocks: the error of a drift that was not measured
_LEAST_ERROR = 1e-3  # samples, by which a good resampler in the way may move the sound

Doubt = tuple[float, str]  # a standard error in samples, and its cause


def estimate_sync(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
    *,
    drift: bool = True,
    track: bool = False,
    first_arrival: bool = False,
) -> Sync:
    """The delay, polarity and clock drift of `x` against `reference`. `sync.apply(x)` undoes them.

    The two may differ in length, level and channels. `max_delay` limits the search either way.
    `drift=False` says that they share a clock, and `track=True` follows a delay that bends, jumps
    or flutters. `first_arrival=True` says that they are microphones on one instrument, which start
    together. Raises NoMatchError if they are unrelated, unless `min_confidence` is 0. A result
    that is not exact comes with a SyncWarning, and `sync.error` says how far out it may be.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        search = Search.of(first, second, max_delay, min_confidence, drift)
        sync = measure_microphones(search, track) if first_arrival else measure(search, track)
    for caveat in sync.caveats:
        warnings.warn(caveat, SyncWarning, stacklevel=2)
    return sync


def measure(search: Search, track: bool = False, to_the_ends: bool = True) -> Sync:
    """The error is that of the worst place if `to_the_ends`, and else that of the best."""
    anchor = _first_anchor(search)
    fit, flutter = _surveyed(search, anchor, track)
    caveats = [*search.reference.notes, *search.x.notes]
    if found := places(search, anchor, fit.path):
        best, *others = found
        if others and are_tied(best, others[0]) and search.min_confidence:
            raise NoMatchError(diagnostics.alike(best.anchor.delay, others[0].anchor.delay))
        if best.anchor is not anchor:
            fit, flutter = _surveyed(search, anchor := best.anchor, track)
        caveats += [diagnostics.repeats(other.anchor.delay) for other in others[:1]]

    overlap, path = search.overlap(fit.path), fit.path
    richest = overlap.around(_richest(fit.readings, anchor), EXCERPT)
    doubts = _doubts_of_the_path(search, fit, flutter, track) if to_the_ends else []
    if fit.is_lost:
        doubts.append((max(fit.scatter, 2 * EXACT), diagnostics.UNSTEADY))
    if flutter or (track and path.is_bent):
        path, blur = _steadied(search, path, overlap if track else richest) or (path, flutter)
        doubts.append((blur * track, diagnostics.FAINT))
    peak, confidence = _calibrated(search, anchor, path, richest)
    answer = (path if track else fit.line.path).moved(peak.delay)
    ends = answer.at([0, overlap.stop])  # a take that drifts need be within the limit only once
    if abs(nearest := float(np.clip(0, ends.min(), ends.max()))) > search.max_delay + STRAIGHT:
        raise _beyond(search) or NoMatchError(diagnostics.beyond(nearest, search.max_delay))

    doubts += [(peak.error, diagnostics.NOISY), (peak.rival / 2, diagnostics.echoes(peak.rival))]
    error = math.hypot(_LEAST_ERROR, *(error for error, _ in doubts))
    if error > EXACT:
        causes = [cause for each, cause in doubts if each > EXACT] or [max(doubts)[1]]
        caveats.append(diagnostics.uncertain(causes, error))
    if peak.polarity_confidence < MIN_CONFIDENCE:
        caveats.append(diagnostics.POLARITY)
    return Sync(
        path=answer,
        inverted=peak.inverted,
        confidence=confidence,
        drift_error_ppm=1e6 * fit.line.drift_error if search.may_drift else 0.0,
        is_straight=path.is_straight,
        caveats=tuple(caveats),
        readings=fit.readings._replace(delays=fit.readings.delays + peak.delay),
        overlap=overlap,
        frames=search.reference.span.stop,
        error=error,
        polarity_confidence=peak.polarity_confidence,
    )


def measure_microphones(search: Search, track: bool = False) -> Sync:
    """By the waveform where that leaves no doubt, and else by the first arrival of each hit."""
    try:
        sync = measure(search, track)
    except NoMatchError:
        if arrival := by_first_arrival(search):
            return arrival
        raise
    return sync if sync.is_exact and sync.confidence > SURE else by_first_arrival(search) or sync


def _first_anchor(search: Search) -> Anchor:
    """The first that leaves little doubt. A weaker one must be the best of the next few."""
    best, patience = None, _SECOND_OPINIONS
    for anchor in search.everywhere():
        if best is None or anchor.confidence > best.confidence:
            best = anchor._replace(hints=anchor.hints or (best.hints if best else ()))
        passes = best.confidence >= (search.min_confidence or MIN_CONFIDENCE)
        if passes and (best.confidence >= SURE**2 or not (patience := patience - 1)):
            break
    if best and best.confidence >= search.min_confidence:
        return best
    raise _beyond(search) or diagnostics.unrelated(best.confidence if best else 0.0)


def _beyond(search: Search) -> NoMatchError | None:
    """The refusal that tells of a match which the limit rules out, if there is one."""
    if search.max_delay < np.inf:
        with suppress(NoMatchError):
            delay = _first_anchor(replace(search, max_delay=np.inf)).delay
            if abs(delay) > search.max_delay:
                return NoMatchError(diagnostics.beyond(delay, search.max_delay))
    return None


def _surveyed(search: Search, anchor: Anchor, track: bool) -> tuple[Fit, float]:
    """The fit, and the RMS of the wow and flutter that it leaves out, if there is any."""
    fit = survey(search, anchor, track)
    is_line = len(fit.readings.frames) and fit.path.is_straight and not fit.is_lost
    if not (is_line and fit.scatter < BEND):
        span = search.overlap(anchor.path).around(anchor.span.middle, BLOCK)
        line = fit.path if is_line else anchor.path
        if steady := _steadied(search, line, span, SURE):
            frames = np.arange(*span, dtype=np.float64)
            off = steady[0].at(frames) - line.at(frames)
            flutter = float(np.std(off - np.polyval(np.polyfit(frames, off, 1), frames)))
            # A path that only hops between a room's echoes is vague, and long windows miss it.
            if 2 * steady[1] < flutter < (fit.scatter / BEND if is_line else np.inf):
                return survey(search, anchor, track, flutter), flutter
    # On a sweep, each window hears one tone, and the survey may go astray.
    if np.ptp(fit.path.at(frames := np.linspace(*anchor.span)) - anchor.path.at(frames)) > EXACT:
        new, old = (_correlated(search, each, anchor.span)[0] for each in (fit.path, anchor.path))
        if new.prominence + _LUCK < SURE * old.prominence:
            return unmeasured(anchor), 0.0
    return fit, 0.0


def _steadied(
    search: Search, path: Path, span: Span, share: float = 1.0
) -> tuple[Path, float] | None:
    """With its flutter, if without it most windows have less than this share of their likeness."""
    if span.length < 2 * WINDOW:
        return None
    takes = search.reference, search.x
    new, error = steadied(*takes, path, span)
    before, after = (likeness(*takes, each, span) for each in (path, new))
    return (new, error) if after @ np.sign(share * after - before) > 0 else None


def _richest(readings: Readings, anchor: Anchor) -> float:
    """The middle of the excerpt that says most about the delay."""
    frames, _, errors = readings
    if not len(frames):
        return anchor.span.middle
    total = np.r_[0, np.cumsum(1 / errors)]
    first, last = np.searchsorted(frames, [frames - EXCERPT / 2, frames + EXCERPT / 2])
    return frames[np.argmax(total[last] - total[first])]


def _calibrated(search: Search, anchor: Anchor, path: Path, richest: Span) -> tuple[Peak, float]:
    """The survey knows how the delay changes. This is what it lacks, and the confidence in it."""
    best, origin = anchor.correlation, anchor.correlation.lag
    if path is not anchor.path:
        best, origin = _correlated(search, path, richest)
        if best.confidence < MIN_CONFIDENCE and richest != anchor.span:
            second = _correlated(search, path, anchor.span)
            best, origin = max((best, origin), second, key=lambda each: each[0].confidence)
    peak = best.refined()
    peak = peak._replace(delay=(peak.delay - origin) * (1 + path.drift))
    return peak, max(anchor.confidence, best.confidence)


def _correlated(search: Search, path: Path, span: Span) -> tuple[Correlation, int]:
    """The takes along a path, and the lag that stands for the path itself."""
    there = span.widened(SURROUNDINGS).within(search.x.covering(path))
    origin = span.start - there.start
    low, high = search.lags_from(path, span)
    heard = search.reference.read(span), search.x.along(path, there)
    return Correlation(*heard, origin + low, origin + high), origin


def _doubts_of_the_path(search: Search, fit: Fit, flutter: float, track: bool) -> list[Doubt]:
    """How far the delay may be from the answer, away from where it was calibrated.

    A known greatest distance counts as two standard errors.
    """
    line, frames, rate = fit.line, fit.readings.frames, search.reference.rate
    overlap, doubts = search.overlap(fit.path), []
    if flutter and not track:
        doubts.append((2 * max(flutter, fit.scatter), diagnostics.wavers(flutter)))
    if not (track or fit.path.is_straight):
        off = np.abs(fit.path.at(fit.path.frames) - line.path.at(fit.path.frames)).max()
        cause = diagnostics.crooked(fit.path, line.path, rate, search.may_drift)
        doubts.append((max(off / 2, 2 * EXACT), cause))
    if track and fit.path.is_bent and (gaps := np.diff(frames)).max() > LONG_GAP / 2:
        start, stop = frames[gaps.argmax() :][:2]
        moves = np.ptp(np.interp(frames, fit.path.frames, fit.path.offsets))
        doubts.append((max(moves / 2, 2 * EXACT), diagnostics.guessed(start, stop, rate)))
    if search.may_drift and fit.path.is_straight and not flutter:
        if len(frames):
            centre = np.average(frames, weights=fit.readings.errors**-2)
            reach = max(centre - overlap.start, overlap.stop - centre)
            drift_error = math.hypot(line.drift_error, line.measured.drift - line.path.drift)
        else:
            reach, drift_error = overlap.length / 2 * (overlap.length > 2 * WINDOW), _USUAL_DRIFT
        doubts.append((reach * drift_error, diagnostics.VAGUE))
    return doubts
