"""From two takes to a `Sync`: find a match, fit the delay over time, and add up the errors."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.alignment import diagnostics
from fdfaudio.alignment.arrival import by_first_arrival
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation, Peak
from fdfaudio.alignment.coarse.repeats import choose_repeat
from fdfaudio.alignment.coarse.search import SURE, Anchor, Search
from fdfaudio.alignment.diagnostics import EXACT, MIN_CONFIDENCE, NoMatchError, SyncWarning
from fdfaudio.alignment.fit.refinement import MAX_BEND, PathFit, anchor_as_fit, fit_path
from fdfaudio.alignment.fit.regression import MIN_BEND, Readings
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.sync import Sync
from fdfaudio.alignment.take import BLOCK, Take
from fdfaudio.alignment.tracking.flutter import track_flutter
from fdfaudio.alignment.tracking.local_delay import WINDOW, similarity
from fdfaudio.alignment.tracking.tracker import LONG_GAP
from fdfaudio.common.stored import pickled_as

_EXTRA_ANCHORS = 12  # anchors, which are all the guesses at takes of under a minute
_PEAK_NOISE = 3.0  # times the RMS of the correlation: what noise may add to a peak
_USUAL_DRIFT = 50e-6  # between two quartz clocks: the error of a drift that was not measured
_LEAST_ERROR = 1e-3  # samples, by which a good resampler in the way may move the sound
_NOTABLE_SLIP = 0.1  # samples from end to end, beyond which the treble no longer cancels

_NOISY = "the recordings are too noisy or too near a steady tone for one peak to stand out"
_UNSTEADY = "the delay changes too fast or too often to be followed"
_FAINT = "where the sound is faint or narrow-band, its flutter cannot be followed closely"
_ECHOES = (
    "the sound arrives by several paths of like strength, up to {:.0f} samples from the one that "
    "is taken, or is too near a steady tone to tell them apart"
)
_DRIFT_UNKNOWN = (
    "the shared sound is too brief or too narrow-band for drift to be measured well, so the ends "
    "may be out; if the takes share a clock, rule drift out (drift=False)"
)

ErrorTerm = tuple[float, str]  # a standard error in samples, and its cause


@pickled_as("fdfaudio.alignment.Offset")
class Offset(NamedTuple):
    """What `estimate_delay` returns: the `delay`, opposite polarity, and the `confidence`."""

    delay: float  # in samples; positive if the recording is later than the reference
    inverted: bool
    confidence: float  # from 0, no better than chance, towards 1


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
    """Estimate the delay, polarity and clock drift of `x` against `reference`, as a `Sync`.

    Both are arrays of (frames,) or (frames, channels) at one sample rate, and may differ in length,
    level and channels. `max_delay` is the largest delay to look for, in samples, early or late.
    `drift=False` says that they share a clock. `track=True` follows a delay that bends, jumps or
    flutters. `first_arrival=True` falls back on onsets, for microphones on one instrument whose
    recordings start together. Raises NoMatchError if one is silent, or if the confidence, from 0 to
    1, is below `min_confidence`. A result that is not exact to a sample gives a SyncWarning.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        limit = np.inf if max_delay is None else max_delay
        search = Search(first, second, limit, min_confidence, drift)
        sync = measure_microphones(search, track) if first_arrival else measure(search, track)
    for caveat in sync.caveats:
        warnings.warn(caveat, SyncWarning, stacklevel=2)
    return sync


def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
) -> Offset:
    """Estimate the constant delay of `x` behind `reference` by cross-correlation, as an `Offset`.

    `delay(x, -offset.delay)` lines `x` up. The arguments, NoMatchError and SyncWarning are as for
    `estimate_sync`. If the delay changes, the result is the delay half-way, with a SyncWarning.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        limit = np.inf if max_delay is None else max_delay
        sync = measure(Search(first, second, limit, min_confidence, True), worst_case=False)
    for caveat in sync.caveats:
        warnings.warn(caveat, SyncWarning, 2)
    slip = abs(sync.path.drift) * sync.overlap.length
    if slip > _NOTABLE_SLIP or not sync.is_straight:
        drift = f"the clocks drift by {sync.drift_ppm:.4g} ppm, or {slip:.1f} samples in all"
        change = drift if sync.is_straight else "the delay drifts unevenly or jumps"
        warnings.warn(f"{change}, so no one delay fits: use estimate_sync", SyncWarning, 2)
    return Offset(float(sync.delay_at(sync.overlap.middle)), sync.inverted, sync.confidence)


def measure(search: Search, track: bool = False, worst_case: bool = True) -> Sync:
    """Align by the waveform. Without `worst_case`, the error is that of the best-measured place."""
    anchor = _first_anchor(search)
    fit, flutter = _fit_with_flutter(search, anchor, track)
    chosen, repeats = choose_repeat(search, anchor, fit.path)
    if chosen is not anchor:
        fit, flutter = _fit_with_flutter(search, anchor := chosen, track)

    overlap, path = search.overlap(fit.path), fit.path
    excerpt = overlap.around(_most_informative(fit.readings, anchor), EXCERPT)
    errors = _path_errors(search, fit, flutter, track) if worst_case else []
    if fit.is_lost:
        errors.append((max(fit.scatter, 2 * EXACT), _UNSTEADY))
    if flutter or (track and path.is_bent):
        span = overlap if track else excerpt
        path, sigma = _with_flutter(search, path, span) or (path, flutter)
        errors.append((sigma * track, _FAINT))
    peak, confidence = _find_offset(search, anchor, path, excerpt)
    answer = (path if track else fit.line.path).moved(peak.delay)
    ends = answer.at([0, overlap.stop])  # a take that drifts need be within the limit only once
    if abs(nearest := float(np.clip(0, ends.min(), ends.max()))) > search.max_delay + MAX_BEND:
        raise _beyond_limit(search) or _limit_error(nearest, search)

    errors += [(peak.error, _NOISY), (peak.rival / 2, _ECHOES.format(peak.rival))]
    error = math.hypot(_LEAST_ERROR, *(error for error, _ in errors))
    causes = [cause for each, cause in errors if each > EXACT] or [max(errors)[1]]
    doubts = diagnostics.doubts(causes, error, peak.polarity_confidence)
    return Sync(
        path=answer,
        inverted=peak.inverted,
        confidence=confidence,
        drift_error_ppm=1e6 * fit.line.drift_error if search.may_drift else 0.0,
        is_straight=path.is_straight,
        caveats=(*search.reference.notes, *search.x.notes, *repeats, *doubts),
        readings=fit.readings._replace(delays=fit.readings.delays + peak.delay),
        overlap=overlap,
        frames=search.reference.span.stop,
        error=error,
        polarity_confidence=peak.polarity_confidence,
    )


def measure_microphones(search: Search, track: bool = False) -> Sync:
    """Align by the waveform if that is exact and confident, and else by onsets."""
    try:
        sync = measure(search, track)
    except NoMatchError:
        if arrival := by_first_arrival(search):
            return arrival
        raise
    return sync if sync.is_exact and sync.confidence > SURE else by_first_arrival(search) or sync


def _first_anchor(search: Search) -> Anchor:
    """The first confident anchor. A weaker one must be the best of the next few."""
    best, tries_left = None, _EXTRA_ANCHORS
    for anchor in search.anchors():
        if best is None or anchor.confidence > best.confidence:
            earlier = best.candidates if best else ()
            best = anchor._replace(candidates=anchor.candidates or earlier)
        passes = best.confidence >= (search.min_confidence or MIN_CONFIDENCE)
        if passes and (best.confidence >= SURE**2 or not (tries_left := tries_left - 1)):
            break
    if best and best.confidence >= search.min_confidence:
        return best
    confidence = best.confidence if best else 0.0
    cause = "no offset stands out, so the recordings are unrelated or only a steady tone"
    unrelated = NoMatchError(f"{cause} (confidence {confidence:.2f})", confidence)
    raise _beyond_limit(search) or unrelated


def _limit_error(delay: float, search: Search) -> NoMatchError:
    cause = f"there is no match within {search.max_delay:g} samples, but there is one at"
    return NoMatchError(f"{cause} {delay:.0f}; raise the limit (max_delay=...)")


def _beyond_limit(search: Search) -> NoMatchError | None:
    """The error that names a match beyond `max_delay`, if there is one."""
    if search.max_delay < np.inf:
        with suppress(NoMatchError):
            delay = _first_anchor(replace(search, max_delay=np.inf)).delay
            if abs(delay) > search.max_delay:
                return _limit_error(delay, search)
    return None


def _fit_with_flutter(search: Search, anchor: Anchor, track: bool) -> tuple[PathFit, float]:
    """The fit, and the RMS of the wow and flutter that it leaves out, if there is any."""
    fit = fit_path(search, anchor, track)
    is_line = len(fit.readings.frames) and fit.path.is_straight and not fit.is_lost
    if not (is_line and fit.scatter < MIN_BEND):
        span = search.overlap(anchor.path).around(anchor.span.middle, BLOCK)
        line = fit.path if is_line else anchor.path
        if steady := _with_flutter(search, line, span, SURE):
            frames = np.arange(*span, dtype=np.float64)
            off = steady[0].at(frames) - line.at(frames)
            flutter = float(np.std(off - np.polyval(np.polyfit(frames, off, 1), frames)))
            # A path that only hops between a room's echoes has a large error, and is no flutter.
            if 2 * steady[1] < flutter < (fit.scatter / MIN_BEND if is_line else np.inf):
                return fit_path(search, anchor, track, flutter), flutter
    # On a sine sweep each window holds one tone, and the fit may be worse than the anchor.
    if np.ptp(fit.path.at(frames := np.linspace(*anchor.span)) - anchor.path.at(frames)) > EXACT:
        new, old = (_correlated(search, each, anchor.span)[0] for each in (fit.path, anchor.path))
        if new.prominence + _PEAK_NOISE < SURE * old.prominence:
            return anchor_as_fit(anchor), 0.0
    return fit, 0.0


def _with_flutter(
    search: Search, path: Path, span: Span, share: float = 1.0
) -> tuple[Path, float] | None:
    """The path with flutter, and its error, if `share` of its similarity beats the plain path's."""
    if span.length < 2 * WINDOW:
        return None
    takes = search.reference, search.x
    new, error = track_flutter(*takes, path, span)
    before, after = (similarity(*takes, each, span) for each in (path, new))
    return (new, error) if after @ np.sign(share * after - before) > 0 else None


def _most_informative(readings: Readings, anchor: Anchor) -> float:
    """The centre of the excerpt whose readings are the most precise."""
    frames, _, errors = readings
    if not len(frames):
        return anchor.span.middle
    total = np.r_[0, np.cumsum(1 / errors)]
    first, last = np.searchsorted(frames, [frames - EXCERPT / 2, frames + EXCERPT / 2])
    return frames[np.argmax(total[last] - total[first])]


def _find_offset(search: Search, anchor: Anchor, path: Path, excerpt: Span) -> tuple[Peak, float]:
    """Find the fitted path's constant offset by GCC-PHAT, and the confidence of the match."""
    best, origin = anchor.correlation, anchor.correlation.lag
    if path is not anchor.path:
        best, origin = _correlated(search, path, excerpt)
        if best.confidence < MIN_CONFIDENCE and excerpt != anchor.span:
            second = _correlated(search, path, anchor.span)
            best, origin = max((best, origin), second, key=lambda each: each[0].confidence)
    peak = best.refined()
    peak = peak._replace(delay=(peak.delay - origin) * (1 + path.drift))
    return peak, max(anchor.confidence, best.confidence)


def _correlated(search: Search, path: Path, span: Span) -> tuple[Correlation, int]:
    """The cross-correlation of the takes along a path, and the lag of the path itself."""
    there = span.widened(SURROUNDINGS).within(search.x.covering(path))
    origin = span.start - there.start
    low, high = search.lag_limits(path, span)
    heard = search.reference.read(span), search.x.along(path, there)
    return Correlation(*heard, origin + low, origin + high), origin


def _path_errors(search: Search, fit: PathFit, flutter: float, track: bool) -> list[ErrorTerm]:
    """The errors from the path's shape. A known largest deviation counts as two standard errors."""
    line, frames, rate = fit.line, fit.readings.frames, search.reference.rate
    overlap, errors = search.overlap(fit.path), []
    if flutter and not track:
        cause = f"the delay wavers by {flutter:.1f} samples RMS, as wow and flutter do"
        errors.append((2 * max(flutter, fit.scatter), f"{cause}; track=True follows it"))
    if not (track or fit.path.is_straight):
        off = np.abs(fit.path.at(fit.path.frames) - line.path.at(fit.path.frames))
        frame, fault = max(0, fit.path.frames[off.argmax()]), f"strays by {off.max():.1f}"
        if fit.path.jumps:
            frame, samples = max(fit.path.jumps, key=lambda jump: abs(jump.samples))
            fault = f"jumps by {samples:+.1f}"
        misfit = "the takes are meant to share a clock, but the delay changes"
        misfit = "no straight line fits the delay" if search.may_drift else misfit
        cause = f"{misfit}: it {fault} samples at {diagnostics.format_time(frame, rate)}"
        errors.append((max(off.max() / 2, 2 * EXACT), f"{cause}; track=True follows it"))
    if track and fit.path.is_bent and (gaps := np.diff(frames)).max() > LONG_GAP / 2:
        start, stop = (diagnostics.format_time(at, rate) for at in frames[gaps.argmax() :][:2])
        moves = np.ptp(np.interp(frames, fit.path.frames, fit.path.offsets))
        cause = f"the delay moves, and from {start} to {stop} there is nothing to measure it on"
        errors.append((max(moves / 2, 2 * EXACT), f"{cause}, so the track is a guess there"))
    if search.may_drift and fit.path.is_straight and not flutter:
        if len(frames):
            centre = np.average(frames, weights=fit.readings.errors**-2)
            reach = max(centre - overlap.start, overlap.stop - centre)
            drift_error = math.hypot(line.drift_error, line.measured.drift - line.path.drift)
        else:
            reach, drift_error = overlap.length / 2 * (overlap.length > 2 * WINDOW), _USUAL_DRIFT
        errors.append((reach * drift_error, _DRIFT_UNKNOWN))
    return errors
