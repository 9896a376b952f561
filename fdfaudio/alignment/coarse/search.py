"""Finding a stretch that two takes share, at any length and any difference of clocks.

Their onset envelopes give candidate delays. Each is verified on the waveform by GCC-PHAT, after
removing the drift that makes the two most coherent (Miyabe, Ono and Makino, "Blind compensation of
interchannel sampling frequency mismatch for ad hoc microphone array based on maximum likelihood
estimation").
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdfaudio.alignment.coarse.envelopes import PROBE, Candidate, find_candidates
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.peaks import OVERSAMPLING, SIGNIFICANT, loudest_stretch, parabolic_peak
from fdfaudio.alignment.spectra import MAX_COHERENCE, fast_size, rfft
from fdfaudio.alignment.take import HOP, Take
from fdfaudio.alignment.tracking.local_delay import WINDOW, DelayMeter
from fdfaudio.common.limits import checked

SURE = 0.9  # a confidence that needs no further check

_MAX_DRIFT = 0.045  # 25 frames a second against 23.976 is 0.043
_DRIFT_STEP = 2 * HOP / PROBE  # between the speeds that are tried: it moves a probe's ends by a row
_BRIEF_PROBE = PROBE // 8  # frames, for a clap, or a delay that will not hold still
_TRIED = 3  # of each batch of candidates. Lower ones are almost never right.
_SCANNED = 2**21  # frames of waveform that are compared at once, in 100 MB
_DRIFT_WINDOW = 4096  # frames, which hold the early echoes of a room
_DRIFT_TOP = 1.2  # radians per sample. Above it, drift smears such a window.


class Anchor(NamedTuple):
    """A coarse match: a span of the reference, and the straight delay path that fits it."""

    span: Span
    path: Path
    correlation: Correlation  # of the two, along that line
    confidence: float
    candidates: tuple[Candidate, ...] = ()  # those that were found in the same batch

    @property
    def delay(self) -> float:
        return float(self.path.at(self.span.middle))


@dataclass(frozen=True)
class Search:
    reference: Take
    x: Take
    max_delay: float
    min_confidence: float
    may_drift: bool

    def __post_init__(self) -> None:
        checked("max_delay", self.max_delay, 0, np.inf, "samples")
        checked("min_confidence", self.min_confidence, 0, 1)

    def anchors(self) -> Iterator[Anchor]:
        """Possible anchors anywhere in the takes, the cheap and likely ones first."""
        takes = self.reference, self.reference.span, self.x, self.x.span, self.max_delay
        batches = find_candidates(*takes, [0.0])
        yield from self._verify_best(first := next(batches, []))
        if first and self.may_drift:
            drifts = np.arange(_DRIFT_STEP, _MAX_DRIFT, _DRIFT_STEP)
            others = chain(*islice(find_candidates(*takes, [*drifts, *-drifts]), 2 * _TRIED))
            better = [places for places in others if SURE * places[0].score > first[0][0].score]
            yield from self._verify_best(sorted(better, reverse=True))
        for batch in batches:
            yield from self._verify_best(batch)
        yield from self._scan()

    def anchors_between(self, here: Span, there: Span, drift: float) -> Iterator[Anchor]:
        """Possible anchors between `here` in the reference and `there` in the recording."""
        drift = _DRIFT_STEP * round(drift / _DRIFT_STEP)
        for batch in find_candidates(self.reference, here, self.x, there, self.max_delay, [drift]):
            yield from self._verify_best(batch, here)

    def verify(
        self, candidate: Candidate, within: Span | None = None, is_brief: bool = False
    ) -> Anchor | None:
        """Fit a delay and a drift to the waveform at a candidate. None if the overlap is short."""
        path = Path.line(candidate.frame, round(candidate.delay), candidate.drift)
        span = self.overlap(path).within(within or self.reference.span)
        span = span.around(candidate.frame, PROBE)
        if span.length <= is_brief * _BRIEF_PROBE:
            return None
        if is_brief:
            both = self.reference.read(span) * self.x.along(path, span)
            skip = loudest_stretch(both, _BRIEF_PROBE // 2)
            span = span.around(span.start + skip + _BRIEF_PROBE // 4, _BRIEF_PROBE)
        here, there = self.reference.read(span), self.x.along(path, span)
        lags = self.lag_limits(path, span)
        correlation = Correlation(here, there, *lags)
        while self.may_drift and (drift := _likeliest_drift(here, there)):
            sloped = Path.line(span.middle, float(path.at(span.middle)), path.drift + drift)
            other = Correlation(here, there := self.x.along(sloped, span), *lags)
            is_better = other.prominence > correlation.prominence
            if is_better or correlation.confidence < SURE:
                path, correlation = sloped, other
            if not is_better or abs(drift) < _DRIFT_STEP / 2:  # a large step needs another
                break
        path, confidence = path.moved(correlation.lag * (1 + path.drift)), correlation.confidence
        if confidence < SURE and span.length >= PROBE // 2 and not correlation.is_spurious:
            # In a room no single peak stands out, but the whole response stays constant.
            meter = DelayMeter(self.reference, self.x, WINDOW, may_learn_room=True)
            confidence = max(confidence, SURE * meter.agreement(path, meter.windows(span)))
        return Anchor(span, path, correlation, confidence)

    def lag_limits(self, path: Path, span: Span) -> tuple[float, float]:
        """The lags by which a path may be corrected. It may drift beyond `max_delay` later on."""
        delay = min(path.at([0, span.middle]), key=abs)
        limits = [-self.max_delay - delay, self.max_delay - delay]
        low, high = np.clip(limits, -SURROUNDINGS, SURROUNDINGS)
        return low, high

    def overlap(self, path: Path) -> Span:
        """The frames of the reference that both takes have."""
        return self.reference.span.within(self.x.covering(path))

    def _verify_best(
        self, batch: list[list[Candidate]], within: Span | None = None
    ) -> Iterable[Anchor]:
        for is_brief, places in product((False, True), batch[:_TRIED]):
            if anchor := self.verify(places[0], within, is_brief):
                yield anchor._replace(candidates=tuple(chain(*batch)))

    def _scan(self) -> Iterator[Anchor]:
        """Anchors from the waveform alone, for a sound too brief or too faint to have onsets.

        A short clip is looked for everywhere, and two long takes are compared at their starts.
        """
        is_clip = self.x.span.length <= self.reference.span.length
        short, long = (self.x, self.reference) if is_clip else (self.reference, self.x)
        probe = short.span.around(0, _SCANNED)
        within = long.span.within(probe.widened(int(min(self.max_delay, 2**50))))
        pieces = within.pieces(_SCANNED, probe.length)
        for piece in pieces if probe == short.span else islice(pieces, 1):
            here, there = (piece, probe) if is_clip else (probe, piece)
            origin = there.start - here.start
            limits = -self.max_delay - origin, self.max_delay - origin
            correlation = Correlation(self.reference.read(here), self.x.read(there), *limits)
            delay = origin + correlation.lag
            shared = here.within(there.moved(-delay))
            span = shared.around(shared.middle, EXCERPT)
            yield Anchor(span, Path.line(0, delay), correlation, correlation.confidence)
            if anchor := self.may_drift and self.verify(Candidate(0.0, span.middle, delay, 0.0)):
                yield anchor


def _likeliest_drift(reference: np.ndarray, x: np.ndarray) -> float:
    """The maximum-likelihood drift, which rotates each bin's phase in proportion to frequency."""
    from scipy.fft import fft

    size = min(_DRIFT_WINDOW, 2 ** (len(x) // 16).bit_length())
    if size < _DRIFT_WINDOW // 16:
        return 0.0
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    omega, window = omega[omega < _DRIFT_TOP], np.hanning(size).astype(np.float32)
    first, second = (
        rfft(sliding_window_view(signal, size)[:: size // 2] * window)[:, : len(omega)]
        for signal in (reference, x)
    )
    cross = second * first.conj()
    phases = cross / (np.abs(cross) + 1e-20)
    count = fast_size(2 * OVERSAMPLING * len(phases))
    coherence = np.abs(fft(phases.T, count) / len(phases)) ** 2  # by frequency and rate
    coherence = -np.log1p(-MAX_COHERENCE * coherence)

    step = 1 / (_DRIFT_TOP * len(x))
    steps = np.arange(-(last := int(_DRIFT_STEP / step) + 2), last + 1)
    rates = np.outer(-omega * step * size / 2 * count / (2 * np.pi), steps).round().astype(int)
    score = np.take_along_axis(coherence, rates % count, axis=1).sum(axis=0)
    chance = np.sqrt(len(omega)) * coherence.mean()
    if score.max() - score[last] <= SIGNIFICANT * chance:
        return 0.0
    return (parabolic_peak(score, int(score.argmax())) - last) * step
