"""Candidate delays, by cross-correlating the onset envelopes of two takes."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.path import Span
from fdfaudio.alignment.peaks import RIVAL, parabolic_peak, peaks_of
from fdfaudio.alignment.spectra import fast_size, irfft, rfft
from fdfaudio.alignment.take import HOP, Store, Take

PROBE = 2**18  # frames: six seconds, which hold enough syllables or notes to be found again

_LEAST_ROWS = 16  # of overlap. Fewer hold a single onset, which matches any other.
_ROWS_AT_ONCE, _PROBES_AT_ONCE = 2**13, 16  # which keep the transforms within 15 MB
_MOST_PLACES = 4096  # for a probe: an hour of a loop of one second


class Candidate(NamedTuple):
    score: float
    frame: float  # of the reference
    delay: float
    drift: float


def find_candidates(
    reference: Take, here: Span, x: Take, there: Span, max_delay: float, drifts: Sequence[float]
) -> Iterator[list[list[Candidate]]]:
    """Correlate excerpts (probes) of the shorter span with the longer, at each of these drifts.

    Yields batches of probes, the best first in each. A probe is a list of its candidate delays.
    """
    rows = [Span(span.start // HOP, span.stop // HOP) for span in (here, there)]
    sides = list(zip((reference, x), rows, strict=True))
    sign = 1 if here.length <= there.length else -1
    (short, short_rows), (long, long_rows) = sides[::sign]
    if min(short_rows.length, long_rows.length) < _LEAST_ROWS:
        return
    probes = list(product(_probes(short_rows, PROBE // HOP), drifts))
    length = probes[0][0].length
    starts = Span(long_rows.start - length + _LEAST_ROWS, long_rows.stop - _LEAST_ROWS + 1)
    for first in range(0, len(probes), _PROBES_AT_ONCE):
        some = probes[first : first + _PROBES_AT_ONCE]
        reach = int(min(max_delay / HOP + 1, 2**40))
        allowed = [
            starts.within(Span(p.start, p.start + 1).moved(sign * drift * p.middle).widened(reach))
            for p, drift in some
        ]
        patterns = [_stretched(short.envelope.read(p), (1 + drift) ** sign) for p, drift in some]
        found = _best_matches(np.array(patterns), long.envelope, starts, allowed)
        batch = []
        for (probe, drift), places in zip(some, found, strict=True):
            delays = [(score, sign * HOP * (row - probe.start)) for score, row in places]
            batch.append(
                [Candidate(s, probe.middle * HOP - d * (sign < 0), d, drift) for s, d in delays]
            )
        yield sorted(filter(None, batch), reverse=True)


def _stretched(rows: np.ndarray, ratio: float) -> np.ndarray:
    """Envelope rows, stretched in time about their middle, at the same length."""
    time = np.arange(len(rows)) - len(rows) / 2
    return np.array([np.interp(time / ratio, time, band, 0, 0) for band in rows.T], np.float32).T


def _probes(span: Span, length: int) -> list[Span]:
    """Pieces that cover a span: its ends first, where takes overlap if at all, then bisecting."""
    count = -(-span.length // length)
    starts = np.linspace(span.start, max(span.start, span.stop - length), count).astype(int)
    order = sorted(range(count), key=lambda k: (0 < k < count - 1, -(k & -k)))
    return [Span(int(starts[k]), int(starts[k]) + length).within(span) for k in order]


def _best_matches(
    probes: np.ndarray, envelope: Store, starts: Span, allowed: list[Span]
) -> list[list[tuple[float, float]]]:
    """For each probe, the score and row of its highest correlation peaks in its allowed span."""
    length = probes.shape[1]
    size = min(_ROWS_AT_ONCE, fast_size(starts.length + length))
    patterns = rfft(probes, size, axis=1).conj().transpose(1, 0, 2)
    found: list[list[tuple[float, float]]] = [[] for _ in probes]
    for piece in starts.pieces(size - length):
        rows = rfft(envelope.read(Span(piece.start, piece.start + size)), axis=0)
        similarities = irfft((patterns @ rows[:, :, None])[:, :, 0].T)
        for places, similarity, limits in zip(found, similarities, allowed, strict=True):
            part = piece.within(limits)
            similarity = similarity[slice(*part.moved(-piece.start))]
            least = RIVAL * max(similarity.max(initial=0), places[0][0] if places else 0)
            places += [
                (similarity[k], part.start + parabolic_peak(similarity, k))
                for k in peaks_of(similarity, least)
            ]
            places[:] = sorted((p for p in places if p[0] > least), reverse=True)[:_MOST_PLACES]
    return found
