"""Where two takes share some sound, however long they are and however their clocks differ.

Excerpts of the shorter take are slid along the whole of the longer one, by their contours. That
only suggests places. Each is tried on the waveform, with the drift taken out that makes the two
most coherent (Miyabe, Ono and Makino, "Blind compensation of interchannel sampling frequency
mismatch for ad hoc microphone array based on maximum likelihood estimation").
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdfaudio.alignment.coarse.contours import PROBE, hints
from fdfaudio.alignment.coarse.gcc_phat import EXCERPT, SURROUNDINGS, Correlation
from fdfaudio.alignment.diagnostics import MAX_DRIFT_PPM, MIN_CONFIDENCE
from fdfaudio.alignment.numerics import fast_size, fft, loudest_stretch, rfft, vertex
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.take import Take
from fdfaudio.alignment.tracking.local_delay import WINDOW, Gauge
from fdfaudio.common.limits import checked

_BRIEF_PROBE = 2**15  # frames, for a clap, or a delay that will not hold still
_TRIED = 3  # of each batch of hints
_SURE = 0.9  # a confidence that needs no second opinion
_NEARBY = -SURROUNDINGS, SURROUNDINGS
_SCANNED = 2**21  # frames of waveform that are compared at once

_DRIFT_WINDOW = 4096
_DRIFT_TOP = 1.2  # radians per sample. Above it, drift smears a window.
_DRIFT_OVERSAMPLING = 8
_MOST_COHERENT = 0.99
_CLEAR_DRIFT = 4.0  # standard deviations by which a drift must beat none


class Anchor(NamedTuple):
    """A stretch of the reference in which the recording is known to follow a line."""

    span: Span
    path: Path
    correlation: Correlation  # of the two, along that line
    confidence: float
    elsewhere: tuple[float, ...] = ()  # other delays at which the contours are nearly as alike

    @property
    def delay(self) -> float:
        return float(self.path.at(self.span.middle))


@dataclass(frozen=True)
class Search:
    reference: Take
    x: Take
    max_delay: float
    max_drift: float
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
        return cls(reference, x, limit, MAX_DRIFT_PPM / 1e6 if drift else 0.0, least)

    def everywhere(self) -> Iterator[Anchor]:
        """Guesses at an anchor, the cheap and likely ones first."""
        yield from self.between(self.reference.span, self.x.span)
        yield from self._scan()

    def between(self, here: Span, there: Span) -> Iterator[Anchor]:
        """Guesses that join a part of the reference to a part of the recording."""
        for some in hints(self.reference, here, self.x, there, self.max_delay):
            for is_brief, (_, frame, (delay, *others)) in product((False, True), some[:_TRIED]):
                span = here.within(there.moved(-delay)).around(frame, PROBE)
                if span.length > is_brief * _BRIEF_PROBE:
                    span = self._loudest(span, delay) if is_brief else span
                    yield self.lock(span, delay)._replace(elsewhere=tuple(others))

    def lock(self, span: Span, rough_delay: float) -> Anchor:
        """The best line through a stretch whose delay is roughly known."""
        delay = round(rough_delay)
        heard = self.reference.read(span), self.x.read(span.moved(delay))
        path, correlation = Path.line(0, delay), Correlation(*heard, *self.lags_from(delay))
        if drift := _likeliest_drift(*heard, self.max_drift):
            sloped = Path.line(span.middle, delay, drift)
            other = Correlation(heard[0], self.x.along(sloped, span), *self.lags_from(delay))
            if other.prominence > correlation.prominence or correlation.confidence < _SURE:
                path, correlation = sloped, other
        path, confidence = path.moved(correlation.lag * (1 + path.drift)), correlation.confidence
        if confidence < _SURE and span.length >= PROBE // 2 and not correlation.buzzes:
            # In a room, no one peak stands far out. What does is that all of them stay.
            gauge = Gauge(self.reference, self.x, WINDOW, may_learn_room=True)
            confidence = max(confidence, _SURE * gauge.agreement(path, gauge.windows(span)))
        return Anchor(span, path, correlation, confidence)

    def lags_from(self, delay: float) -> tuple[float, float]:
        """How far a delay that is roughly known may be corrected, down and up."""
        low, high = np.clip([-self.max_delay - delay, self.max_delay - delay], *_NEARBY)
        return low, high

    def overlap(self, path: Path) -> Span:
        """The frames of the reference that both takes have."""
        return self.reference.span.within(self.x.covering(path))

    def _loudest(self, span: Span, delay: float) -> Span:
        both = self.reference.read(span) * self.x.read(span.moved(delay))
        skip = loudest_stretch(both, _BRIEF_PROBE // 2)
        return span.around(span.start + skip + _BRIEF_PROBE // 4, _BRIEF_PROBE)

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


def _likeliest_drift(reference: np.ndarray, x: np.ndarray, most: float) -> float:
    """Drift turns the phase of each frequency steadily, at a rate in proportion to it."""
    size = min(_DRIFT_WINDOW, 2 ** (len(x) // 16).bit_length())
    if not most or size < _DRIFT_WINDOW // 16:
        return 0.0
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    omega, window = omega[omega < _DRIFT_TOP], np.hanning(size).astype(np.float32)
    first, second = (
        rfft(sliding_window_view(signal, size)[:: size // 2] * window)[:, : len(omega)]
        for signal in (reference, x)
    )
    cross = second * first.conj()
    phases = cross / (np.abs(cross) + 1e-20)
    count = fast_size(_DRIFT_OVERSAMPLING * len(phases))
    coherence = np.abs(fft(phases.T, count) / len(phases)) ** 2  # by frequency and rate
    coherence = -np.log1p(-_MOST_COHERENT * coherence)

    step = 1 / (_DRIFT_TOP * len(x))
    steps = np.arange(-(last := int(most / step) + 2), last + 1)
    rates = np.outer(-omega * step * size / 2 * count / (2 * np.pi), steps).round().astype(int)
    score = np.take_along_axis(coherence, rates % count, axis=1).sum(axis=0)
    chance = np.sqrt(len(omega)) * coherence.mean()
    if score.max() - score[last] <= _CLEAR_DRIFT * chance:
        return 0.0
    return (vertex(score, int(score.argmax())) - last) * step
