"""Where two takes share some sound, however long they are and however their clocks differ.

Excerpts of the shorter take are slid along the whole of the longer one, by their contours. That
only suggests places. Each is tried on the waveform, with the drift taken out that makes the two
most coherent (Miyabe, Ono and Makino, "Blind compensation of interchannel sampling frequency
mismatch for ad hoc microphone array based on maximum likelihood estimation").
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdfaudio.alignment.coarse.contours import PROBE, Hint, hints
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation
from fdfaudio.alignment.coherence import BELIEVED
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE
from fdfaudio.alignment.numerics import (
    OVERSAMPLING,
    SIGNIFICANT,
    fast_size,
    fft,
    loudest_stretch,
    rfft,
    vertex,
)
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.take import HOP, Take
from fdfaudio.alignment.tracking.local_delay import WINDOW, Gauge
from fdfaudio.common.limits import checked

SURE = 0.9  # a confidence that needs no second opinion

_MAX_DRIFT = 0.045  # 25 frames a second against 23.976 is 0.043
_DRIFT_STEP = 2 * HOP / PROBE  # between the speeds that are tried: it moves a probe's ends by a row
_BRIEF_PROBE = PROBE // 8  # frames, for a clap, or a delay that will not hold still
_TRIED = 3  # of each batch of hints. One that is further down is next to never right.
_SCANNED = 2**21  # frames of waveform that are compared at once, in 100 MB
_DRIFT_WINDOW = 4096  # frames, which hold the early echoes of a room
_DRIFT_TOP = 1.2  # radians per sample. Above it, drift smears such a window.


class Anchor(NamedTuple):
    """A stretch of the reference in which the recording is known to follow a line."""

    span: Span
    path: Path
    correlation: Correlation  # of the two, along that line
    confidence: float
    hints: tuple[Hint, ...] = ()  # all the places that the contours suggested with it

    @property
    def delay(self) -> float:
        return float(self.path.at(self.span.middle))


@dataclass(frozen=True)
class Search:
    reference: Take
    x: Take
    max_delay: float
    may_drift: bool
    min_confidence: float

    @classmethod
    def of(
        cls,
        reference: Take,
        x: Take,
        max_delay: float | None = None,
        min_confidence: float = MIN_CONFIDENCE,
        drift: bool = True,
    ) -> Self:
        """A search within the limits that a user gave."""
        limit = checked(
            "max_delay", np.inf if max_delay is None else max_delay, 0, np.inf, "samples"
        )
        least = checked("min_confidence", min_confidence, 0, 1)
        return cls(reference, x, limit, drift, least)

    def everywhere(self) -> Iterator[Anchor]:
        """Guesses at an anchor, the cheap and likely ones first."""
        takes = self.reference, self.reference.span, self.x, self.x.span, self.max_delay
        batches = hints(*takes)
        yield from self._tried(first := next(batches, []))
        if first and self.may_drift:
            drifts = np.arange(_DRIFT_STEP, _MAX_DRIFT, _DRIFT_STEP)
            others = chain(*islice(hints(*takes, [*drifts, *-drifts]), 2 * _TRIED))
            better = [places for places in others if SURE * places[0].score > first[0][0].score]
            yield from self._tried(sorted(better, reverse=True))
        for batch in batches:
            yield from self._tried(batch)
        yield from self._scan()

    def between(self, here: Span, there: Span, drift: float) -> Iterator[Anchor]:
        """Guesses that join a part of the reference to a part of the recording."""
        drift = _DRIFT_STEP * round(drift / _DRIFT_STEP)
        for batch in hints(self.reference, here, self.x, there, self.max_delay, [drift]):
            yield from self._tried(batch, here)

    def lock(self, hint: Hint, within: Span | None = None, is_brief: bool = False) -> Anchor | None:
        """The best line through the stretch that a hint points to, unless that is too short."""
        path = Path.line(hint.frame, round(hint.delay), hint.drift)
        span = self.overlap(path).within(within or self.reference.span).around(hint.frame, PROBE)
        if span.length <= is_brief * _BRIEF_PROBE:
            return None
        if is_brief:
            both = self.reference.read(span) * self.x.along(path, span)
            skip = loudest_stretch(both, _BRIEF_PROBE // 2)
            span = span.around(span.start + skip + _BRIEF_PROBE // 4, _BRIEF_PROBE)
        here, there = self.reference.read(span), self.x.along(path, span)
        lags = self.lags_from(path, span)
        correlation = Correlation(here, there, *lags)
        while self.may_drift and (drift := _likeliest_drift(here, there)):
            sloped = Path.line(span.middle, float(path.at(span.middle)), path.drift + drift)
            other = Correlation(here, there := self.x.along(sloped, span), *lags)
            is_better = other.prominence > correlation.prominence
            if is_better or correlation.confidence < SURE:
                path, correlation = sloped, other
            if not is_better or abs(drift) < _DRIFT_STEP / 2:  # or else only the bass has told it
                break
        path, confidence = path.moved(correlation.lag * (1 + path.drift)), correlation.confidence
        if confidence < SURE and span.length >= PROBE // 2 and not correlation.is_spurious:
            # In a room, no one peak stands far out. What does is that all of them stay.
            gauge = Gauge(self.reference, self.x, WINDOW, may_learn_room=True)
            confidence = max(confidence, SURE * gauge.agreement(path, gauge.windows(span)))
        return Anchor(span, path, correlation, confidence)

    def lags_from(self, path: Path, span: Span) -> tuple[float, float]:
        """How far a path may be corrected, down and up. The limit need not hold once it drifts."""
        delay = min(path.at([0, span.middle]), key=abs)
        limits = [-self.max_delay - delay, self.max_delay - delay]
        low, high = np.clip(limits, -SURROUNDINGS, SURROUNDINGS)
        return low, high

    def overlap(self, path: Path) -> Span:
        """The frames of the reference that both takes have."""
        return self.reference.span.within(self.x.covering(path))

    def _tried(self, batch: list[list[Hint]], within: Span | None = None) -> Iterable[Anchor]:
        for is_brief, places in product((False, True), batch[:_TRIED]):
            if anchor := self.lock(places[0], within, is_brief):
                yield anchor._replace(hints=tuple(chain(*batch)))

    def _scan(self) -> Iterator[Anchor]:
        """By the waveform alone, for a sound that is too brief or too faint to have a contour.

        A clip is looked for everywhere, and two long takes are compared at their starts.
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
            if anchor := self.may_drift and self.lock(Hint(0.0, span.middle, delay, 0.0)):
                yield anchor


def _likeliest_drift(reference: np.ndarray, x: np.ndarray) -> float:
    """Drift turns the phase of each frequency steadily, at a rate in proportion to it."""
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
    coherence = -np.log1p(-BELIEVED * coherence)

    step = 1 / (_DRIFT_TOP * len(x))
    steps = np.arange(-(last := int(_DRIFT_STEP / step) + 2), last + 1)
    rates = np.outer(-omega * step * size / 2 * count / (2 * np.pi), steps).round().astype(int)
    score = np.take_along_axis(coherence, rates % count, axis=1).sum(axis=0)
    chance = np.sqrt(len(omega)) * coherence.mean()
    if score.max() - score[last] <= SIGNIFICANT * chance:
        return 0.0
    return (vertex(score, int(score.argmax())) - last) * step
