"""The constant offset between two excerpts, to a fraction of a sample.

A whitened cross-correlation finds the whole samples. The fraction is the peak of the band-limited
correlation with each frequency weighted by its coherence, which is the likeliest delay.
"""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coherence import CHANCE, TOP, credible, weights
from fdfaudio.alignment.numerics import (
    NEWTON_STEPS,
    OVERSAMPLING,
    RIVAL,
    fast_size,
    irfft,
    loudest_stretch,
    peaks_of,
    phasors,
    rfft,
)

SURROUNDINGS = 8192  # lags either way that a peak must stand out from: a room's early echoes
EXCERPT = 2**19  # the most frames that a fraction is measured on. More would only take longer.

_FADE = 256  # samples at either end, since the clicks of two cuts would match each other
_LEAST_BINS = 16  # in a band: over fewer, unrelated signals look coherent
_WHITENING_BANDS = 8192  # of 3 Hz, so that one partial of a note counts for no more than another
_WHITENING_FLOOR = 1e-5  # of the mean power. What is fainter is a codec's or a filter's leavings.
_LEVELLING_FRAMES = 64  # shorter than the attack of a drum
_LEVELLING_FLOOR = 1e-2  # of the mean power, so that the pauses stay pauses
_CHANCE = 5.0  # unrelated signals peak at about this many times their surroundings
_PARTS = 8  # of the surroundings, each longer than a period of the mains
_RECURRING = 1.2  # a buzz peaks at so many times its usual peak
_REACH = 8  # samples that the fraction may stray from the whole lag: a loudspeaker's smear
_COHERENCE_BANDS = 512  # of 35 Hz, which part the notes of a chord from the noise between them


class Peak(NamedTuple):
    delay: float
    inverted: bool
    error: float  # the standard error in samples, if it is the right peak
    rival: float  # how far away the furthest peak lies that may be the right one instead, or 0
    polarity_confidence: float


class Correlation:
    """Two mono excerpts, and the whole `lag` from `low` to `high` at which they agree best."""

    def __init__(
        self, reference: np.ndarray, x: np.ndarray, low: float = -np.inf, high: float = np.inf
    ) -> None:
        self._reference, reference_margin = _prepared(reference)
        self._x, margin = _prepared(x)
        self._origin = origin = margin - reference_margin
        self._limits = origin + low, origin + high
        lag, around = _whole_lag(self._reference, self._x, *self._limits)
        self.lag = lag - origin
        self.prominence = float(1 / (np.sqrt(np.mean(around**2)) + 1e-30))
        by_noise, by_buzz = _CHANCE / self.prominence, _recurrence(around)
        rings = around.max() > _CHANCE  # it is the ringing of a higher peak, beyond the limits
        self.is_spurious = bool(rings or by_buzz > by_noise)
        self.confidence = 0.0 if rings else 1 - min(1.0, max(by_noise, by_buzz)) ** 2

    def refined(self) -> Peak:
        found = _refine(self._reference, self._x, self.lag + self._origin, *self._limits)
        return found._replace(delay=found.delay - self._origin)


def flattened(signal: np.ndarray) -> np.ndarray:
    """Level in frequency, then in time: any two notes or drum hits would correlate otherwise."""
    size = fast_size(len(signal))
    spectrum = rfft(_faded(signal, 0).astype(np.float32), size)
    band = max(_LEAST_BINS, len(spectrum) // _WHITENING_BANDS)
    roll_off = _rise(np.linspace(0.5 / (1 - TOP), 0, len(spectrum), dtype=np.float32))
    white = irfft(_levelled(spectrum, band, _WHITENING_FLOOR) * roll_off, size)
    return _levelled(white[: len(signal)], _LEVELLING_FRAMES, _LEVELLING_FLOOR)


def _prepared(signal: np.ndarray) -> tuple[np.ndarray, int]:
    """Without its DC, at unit peak, and moved in by so many frames if all its sound is at an edge.

    Edges get faded, which would leave nothing of a click there.
    """
    signal = signal.astype(np.float64) - np.median(signal)
    signal /= np.abs(signal).max() or 1
    count, energy = min(_FADE, len(signal) // 4) + 1, signal @ signal
    edges = signal[:count], signal[-count:]
    before, after = (2 * _FADE if edge @ edge > energy / 2 else 0 for edge in edges)
    return np.pad(signal, (before, after)) if before or after else signal, before


def _whole_lag(
    reference: np.ndarray, x: np.ndarray, low: float, high: float
) -> tuple[int, np.ndarray]:
    """The strongest lag, and its surroundings as shares of its strength."""
    size, zero = fast_size(len(reference) + len(x)), len(reference) - 1
    cross = rfft(flattened(x), size)
    cross *= rfft(flattened(reference), size).conj()
    strength = np.abs(irfft(cross, size))
    cross *= phasors(np.pi * np.fft.rfftfreq(size).astype(np.float32))  # and half a sample on
    np.maximum(strength, np.abs(irfft(cross, size)), out=strength)
    strength = np.roll(strength, zero)[: zero + len(x)]

    first, last = np.clip([zero + low, zero + high], 0, len(strength) - 1).round().astype(int)
    peak = int(first + strength[first : last + 1].argmax())
    around = strength[max(0, peak - SURROUNDINGS) : peak + SURROUNDINGS]
    return peak - zero, (around + 1e-15) / (strength[peak] + 1e-15)


def _recurrence(around: np.ndarray) -> float:
    """What a buzz alone would reach, such as that of the mains in two takes from one place.

    It peaks once in every period, on both sides. A room's echoes only follow the sound.
    """
    parts = np.array_split(around, min(_PARTS, len(around)))
    return _RECURRING * float(np.quantile([part.max() for part in parts], 0.25))


def _levelled(values: np.ndarray, width: int, floor: float) -> np.ndarray:
    """Every block at one power, but for those below `floor` times the mean."""
    power, widths = _blocks(np.abs(values) ** 2, width)
    return values * np.repeat((power + floor * power.mean() + 1e-30) ** -0.5, widths)


def _refine(
    reference: np.ndarray, x: np.ndarray, lag: int, low: float, high: float, upright: bool = False
) -> Peak:
    """The delay near `lag`, beside its rivals from `low` to `high`.

    Few takes are inverted, so where the polarity is in doubt, the best upright peak is taken.
    """
    start, stop = max(0, -lag), min(len(reference), len(x) - lag)
    skip = loudest_stretch(reference[start:stop] * x[start + lag : stop + lag], EXCERPT)
    start, stop = start + skip, min(stop, start + skip + EXCERPT)
    here, there = reference[start:stop], x[start + lag : stop + lag]

    size = fast_size(len(here) + 4 * _REACH)
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    omega = omega[omega < TOP * np.pi]
    filled = len(here) / size  # the share of the bins that are independent
    width = max(_LEAST_BINS, len(omega) // _COHERENCE_BANDS)
    first = _levelled(rfft(_faded(here, 0), size)[: len(omega)], width, 1e-12).conj()

    def weighted_cross_spectrum(fraction: float) -> np.ndarray:
        """What remains once `fraction` is undone. Both windows cover the same sound."""
        second = _levelled(rfft(_faded(there, fraction), size)[: len(omega)], width, 1e-12)
        cross = second * first * phasors(omega * fraction)
        bands, widths = _blocks(cross, width)
        return cross * np.repeat(filled * weights(credible(bands, filled * width)), widths)

    lags, heights = _likelihood(weighted_cross_spectrum(0), size, _REACH)
    best = (heights if upright else np.abs(heights)).argmax() if heights.any() else len(lags) // 2
    fraction, sign = float(lags[best]), -1 if heights[best] < 0 else 1
    for _ in range(NEWTON_STEPS):
        cross = sign * weighted_cross_spectrum(fraction)
        if (curvature := omega**2 @ cross.real) <= 0:
            return Peak(lag + fraction, False, _REACH, 0.0, 0.0)
        fraction -= (step := float(np.clip(omega @ cross.imag / curvature, -0.5, 0.5)))
        if abs(step) < 1e-5:
            break

    lags, heights, doubts = _rivals(cross, size, width, low - lag, high - lag)
    polarity_confidence = float(1 - doubts[heights < 0].max(initial=0))
    if sign < 0 and polarity_confidence < RIVAL**2:
        return _refine(
            reference, x, lag + round(fraction + lags[heights.argmin()]), low, high, True
        )
    if rival := float(np.abs(lags[doubts > RIVAL**2]).max(initial=0)):
        rival = max(rival, -lags[doubts > RIVAL**4].min())  # the direct sound may be weak
        rival += 1  # since its own place is not refined
    # A room or a filter pulls the bands apart by more than their noise does.
    pulls = [part.sum() for part in np.array_split(omega * cross.imag, 4 * _PARTS)]
    error = max((2 * curvature) ** -0.5, float(np.linalg.norm(pulls) / curvature))
    return Peak(lag + fraction, sign < 0, error, rival, polarity_confidence)


def _likelihood(cross: np.ndarray, size: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Lags around 0, and their log-likelihoods. Those of an inverted copy are negative."""
    size *= OVERSAMPLING
    near = np.arange(-reach * OVERSAMPLING, reach * OVERSAMPLING + 1)
    return near / OVERSAMPLING, size * irfft(cross.astype(np.complex64), size)[near]


def _rivals(
    cross: np.ndarray, size: int, width: int, low: float, high: float
) -> tuple[np.ndarray, ...]:
    """The other peaks than that at 0: their lags, their heights, and how each may be right, to 1.

    An echo is a rival by its height alone. But a note has ripples too, which are there still when
    the phases are all put right. One of those is a rival if noise may have lowered it, or if a
    filter has turned the phases so far that the highest falls as short of a plain copy as it does.
    """
    reach = min(SURROUNDINGS, size // 4)
    lags, heights = _likelihood(cross, size, reach)
    ripples = np.abs(_likelihood(np.abs(cross), size, reach)[1])
    bands, widths = _blocks(cross, width)
    top, copy = heights[len(lags) // 2], 2 * np.abs(bands) @ widths
    peaks = peaks_of(np.abs(heights), 0)
    peaks = peaks[(np.abs(lags[peaks]) > 1 / 2) & (low <= lags[peaks]) & (lags[peaks] <= high)]
    height = np.abs(heights[peaks]).clip(max=top)
    is_ripple = ripples[peaks] > RIVAL**2 * ripples.max()
    misfit = np.where(is_ripple, (copy - top) / (copy - height).clip(1e-30), 1)
    by_noise = 2 ** ((height - top) / CHANCE)
    return (
        lags[peaks],
        heights[peaks],
        np.maximum(by_noise, np.minimum(height / top, misfit) ** 2),
    )


def _faded(signal: np.ndarray, delay: float) -> np.ndarray:
    """With ends that fade early enough for the fades to be delayed by up to _REACH."""
    length, fade = len(signal), min(_FADE, len(signal) / 8)
    ends = np.arange(min(length, _FADE + 4 * _REACH))
    ends = np.union1d(ends, length - 1 - ends)
    time, faded = ends - delay, signal.copy()
    faded[ends] *= _rise((np.minimum(time, length - 1 - time) - min(_REACH, fade)) / fade)
    return faded


def _rise(t: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * t.clip(0, 1)) ** 2


def _blocks(values: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the width of each block. The last takes in what is left over."""
    starts = np.arange(0, max(1, len(values) - width + 1), width)
    widths = np.diff(starts, append=len(values))
    return (np.add.reduceat(values, starts) / widths).astype(values.dtype), widths
