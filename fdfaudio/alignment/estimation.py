"""From two takes to a `Sync`: anchor, survey, and refuse what remains in doubt."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.alignment import diagnostics
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation, Peak
from fdfaudio.alignment.coarse.repeats import settle_repeats
from fdfaudio.alignment.coarse.search import Anchor, Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, NoMatchError, SyncWarning
from fdfaudio.alignment.fit.refinement import Fit, survey, unmeasured
from fdfaudio.alignment.fit.regression import Readings
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.sync import Sync
from fdfaudio.alignment.take import Take

_MOST_ERROR = 0.25  # samples: the standard error of a result that is accepted
_CLEARLY, _NOISE = 1.1, 3.0  # by which one prominence beats another: a factor, and then a sum
_MOST_STRAYS = 0.3
_LONG_GUESS = 2**16  # frames of a bending track without a reading
_SPARE_DRIFT = 1.05  # of the limit, so that a drift right on it is taken
_BRIEF = 0.2  # of the overlap. Sound that fills less of it is not expected to tell a drift.
_TOO_SHORT_TO_SLIP = 2**15  # frames


def estimate_sync(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
    *,
    drift: bool = True,
    track: bool = False,
) -> Sync:
    """The delay, polarity and clock drift of `x` against `reference`. `sync.apply(x)` undoes them.

    The two may differ in length, level and channels. `max_delay` limits the search either way.
    `drift=False` says that they share a clock, and `track=True` follows a delay that bends or
    jumps. Raises NoMatchError if they are unrelated or the delay is in doubt, unless
    `min_confidence` is 0. What a result should be read with comes as a SyncWarning.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        sync = measure(Search.of(first, second, max_delay, min_confidence, drift), track)
    for caveat in sync.caveats:
        warnings.warn(caveat, SyncWarning, stacklevel=2)
    return sync


def measure(search: Search, track: bool = False, to_the_ends: bool = True) -> Sync:
    """Refuses a delay that is not known to a sample: `to_the_ends`, or else where it is best."""
    anchor, repeats = settle_repeats(search, _first_anchor(search))
    fit = survey(search, anchor, track)
    if _is_worse(search, fit.path, anchor):
        fit = unmeasured(anchor)
    peak, confidence = _calibrated(search, anchor, fit)
    if search.min_confidence:
        if fit.strays > _MOST_STRAYS:
            raise NoMatchError(diagnostics.UNSTEADY, confidence)
        if peak.error > _MOST_ERROR:
            raise NoMatchError(diagnostics.NOISY, confidence)
        if abs(fit.line.path.drift) > _SPARE_DRIFT * search.max_drift:
            raise NoMatchError(diagnostics.too_fast(fit.line.path.drift), confidence)

    caveats = [diagnostics.REPEATS] if repeats else []
    if peak.echo:
        caveats.append(diagnostics.echoes(peak.echo))
    if not (track or fit.path.is_straight):
        may_drift = search.max_drift > 0
        caveats.append(
            diagnostics.crooked(fit.path, fit.line.path, search.reference.rate, may_drift)
        )
    if track and fit.path.is_bent and (gaps := np.diff(fit.readings.frames)).max() > _LONG_GUESS:
        start, stop = fit.readings.frames[gaps.argmax() :][:2]
        caveats.append(diagnostics.guessed(start, stop, search.reference.rate))
    if fit.path.is_straight and to_the_ends and (is_brief := _vagueness(search, fit)) is not None:
        is_as_vague_anyway = peak.echo and not fit.path.drift
        if search.min_confidence and not (is_brief or is_as_vague_anyway):
            raise NoMatchError(diagnostics.VAGUE, confidence)
        caveats.append(diagnostics.BRIEF)
    return Sync(
        path=(fit.path if track else fit.line.path).moved(peak.delay),
        inverted=peak.inverted,
        confidence=confidence,
        drift_error_ppm=1e6 * fit.line.drift_error if search.max_drift else 0.0,
        is_straight=fit.path.is_straight,
        caveats=tuple(caveats),
        readings=fit.readings._replace(delays=fit.readings.delays + peak.delay),
        overlap=search.overlap(fit.path),
        frames=search.reference.span.stop,
    )


def _first_anchor(search: Search) -> Anchor:
    """With no least confidence, the first that would pass the usual one, or else the best."""
    best = None
    for anchor in search.everywhere():
        if anchor.confidence >= (search.min_confidence or MIN_CONFIDENCE):
            return anchor
        best = anchor if best is None or anchor.confidence > best.confidence else best
    if best is None or search.min_confidence:
        raise diagnostics.unrelated(best.confidence if best else 0.0)
    return best


def _is_worse(search: Search, path: Path, anchor: Anchor) -> bool:
    """Whether the survey has gone astray, as on a sweep, of which each window hears one tone."""
    frames = np.linspace(*anchor.span)
    if np.ptp(path.at(frames) - anchor.path.at(frames)) < _MOST_ERROR:
        return False
    new, old = (_correlated(search, each, anchor.span)[0] for each in (path, anchor.path))
    return _CLEARLY * new.prominence + _NOISE < old.prominence


def _calibrated(search: Search, anchor: Anchor, fit: Fit) -> tuple[Peak, float]:
    """The survey knows how the delay changes. This is what it lacks, and the confidence in it."""
    best, origin = anchor.correlation, anchor.correlation.lag
    if len(fit.readings.frames):
        richest = search.overlap(fit.path).around(_richest(fit.readings), EXCERPT)
        best, origin = _correlated(search, fit.path, richest)
        if best.confidence < search.min_confidence:
            second = _correlated(search, fit.path, anchor.span)
            best, origin = max((best, origin), second, key=lambda each: each[0].confidence)
    if search.min_confidence and best.confidence <= anchor.correlation.confidence / 4:
        why = diagnostics.DIFFUSE if fit.path.is_straight else diagnostics.UNSTEADY
        raise NoMatchError(why, best.confidence)
    peak = best.refined()
    peak = peak._replace(delay=(peak.delay - origin) * (1 + fit.path.drift))
    return peak, max(anchor.confidence, best.confidence)


def _richest(readings: Readings) -> float:
    """The middle of the excerpt that says most about the delay."""
    frames, _, errors = readings
    total = np.r_[0, np.cumsum(1 / errors)]
    first, last = np.searchsorted(frames, [frames - EXCERPT / 2, frames + EXCERPT / 2])
    return frames[np.argmax(total[last] - total[first])]


def _correlated(search: Search, path: Path, span: Span) -> tuple[Correlation, int]:
    """The takes along a path, and the lag that stands for the path itself."""
    there = span.widened(SURROUNDINGS).within(search.x.covering(path))
    origin = span.start - there.start
    low, high = search.lags_from(float(path.at(span.middle)))
    heard = search.reference.read(span), search.x.along(path, there)
    return Correlation(*heard, origin + low, origin + high), origin


def _vagueness(search: Search, fit: Fit) -> bool | None:
    """None if the line holds to a sample from end to end. Else, whether that was to be expected.

    It is after a clap, or where long takes share only a passage.
    """
    line, frames, overlap = fit.line, fit.readings.frames, search.overlap(fit.path)
    if not search.max_drift:
        return None
    if not len(frames):
        is_safe = overlap.length < _TOO_SHORT_TO_SLIP and not line.path.drift
        return None if is_safe else not line.path.drift
    centre = np.average(frames, weights=fit.readings.errors**-2)
    reach = max(centre - overlap.start, overlap.stop - centre)
    left_out = abs(line.measured.drift - line.path.drift)
    if reach * max(3 * line.drift_error, left_out + 2 * line.drift_error) < 1:
        return None
    return bool(np.ptp(frames) < _BRIEF * overlap.length)
