"""The constant offset between two excerpts, by generalised cross-correlation (GCC).

A whitened correlation (GCC-PHAT) finds the whole samples. The fraction is the peak of the
band-limited correlation with each frequency weighted by its coherence: the maximum-likelihood
delay.
"""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment import spectra
from fdfaudio.alignment.peaks import NEWTON_STEPS, OVERSAMPLING, RIVAL, loudest_stretch, peaks_of
from fdfaudio.alignment.spectra import BAND_LIMIT, CHANCE, fast_size, irfft, phasors, rfft

SURROUNDINGS = 8192  # lags either way that a peak must stand out from: a room's early echoes
EXCERPT = 2**19  # the most frames that a fraction is measured on. More would only take longer.

_FADE = 256  # samples at either end, since the clicks of two cuts would match each other
_LEAST_BINS = 16  # in a band: over fewer, unrelated signals look coherent
_WHITENING_BANDS = 8192  # of 3 Hz, so that one partial of a note counts for no more than another
_WHITENING_FLOOR = 1e-5  # of the mean power. Anything fainter is codec or filter residue.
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
    rival: float  # the distance to the furthest peak that may be the right one instead, or 0
    polarity_confidence: float


class Correlation:
    """The GCC-PHAT of two mono excerpts, and the whole `lag` of its peak from `low` to `high`."""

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
        # A buzz such as mains hum peaks in every period, on both sides. Echoes only follow a sound.
        tops = [part.max() for part in np.array_split(around, min(_PARTS, len(around)))]
        by_noise, by_buzz = _CHANCE / self.prominence, _RECURRING * float(np.quantile(tops, 0.25))
        rings = around.max() > _CHANCE  # it is the ringing of a higher peak, beyond the limits
        self.is_spurious = bool(rings or by_buzz > by_noise)
        self.confidence = 0.0 if rings else 1 - min(1.0, max(by_noise, by_buzz)) ** 2

    def refined(self, shift: int = 0, upright: bool = False) -> Peak:
        """Refine `lag + shift` to a fraction by Newton's method, and rate the rival peaks.

        Few takes are inverted, so if the polarity is uncertain, the best `upright` peak is taken.
        """
        reference, x, (low, high) = self._reference, self._x, self._limits
        lag = self.lag + self._origin + shift
        start, stop = max(0, -lag), min(len(reference), len(x) - lag)
        skip = loudest_stretch(reference[start:stop] * x[start + lag : stop + lag], EXCERPT)
        start, stop = start + skip, min(stop, start + skip + EXCERPT)
        here, there = reference[start:stop], x[start + lag : stop + lag]

        size = fast_size(len(here) + 4 * _REACH)
        omega = 2 * np.pi * np.fft.rfftfreq(size)
        omega = omega[omega < BAND_LIMIT * np.pi]
        filled = len(here) / size  # the share of the bins that are independent
        width = max(_LEAST_BINS, len(omega) // _COHERENCE_BANDS)
        first = _normalised(rfft(_faded(here, 0), size)[: len(omega)], width, 1e-12).conj()

        def weighted_cross_spectrum(fraction: float) -> np.ndarray:
            """With a delay of `fraction` removed, so that both windows cover the same sound."""
            second = _normalised(rfft(_faded(there, fraction), size)[: len(omega)], width, 1e-12)
            cross = second * first * phasors(omega * fraction)
            bands, widths = _blocks(cross, width)
            coherence = spectra.gated_coherence(bands, filled * width)
            return cross * np.repeat(filled * spectra.weights(coherence), widths)

        lags, heights = _likelihood(weighted_cross_spectrum(0), size, _REACH)
        best = (
            (heights if upright else np.abs(heights)).argmax() if heights.any() else len(lags) // 2
        )
        fraction, sign = float(lags[best]), -1 if heights[best] < 0 else 1
        for _ in range(NEWTON_STEPS):
            cross = sign * weighted_cross_spectrum(fraction)
            if (curvature := omega**2 @ cross.real) <= 0:
                return Peak(lag + fraction - self._origin, False, _REACH, 0.0, 0.0)
            fraction -= (step := float(np.clip(omega @ cross.imag / curvature, -0.5, 0.5)))
            if abs(step) < 1e-5:
                break

        lags, heights, odds = _rivals(cross, size, width, low - lag, high - lag)
        polarity_confidence = float(1 - odds[heights < 0].max(initial=0))
        if sign < 0 and polarity_confidence < RIVAL**2:
            return self.refined(shift + round(fraction + lags[heights.argmin()]), upright=True)
        if rival := float(np.abs(lags[odds > RIVAL**2]).max(initial=0)):
            rival = max(rival, -lags[odds > RIVAL**4].min())  # the direct sound may be weak
            rival += 1  # since its own place is not refined
        # A room or a filter makes the bands disagree by more than their noise does.
        pulls = [part.sum() for part in np.array_split(omega * cross.imag, 4 * _PARTS)]
        error = max((2 * curvature) ** -0.5, float(np.linalg.norm(pulls) / curvature))
        return Peak(lag + fraction - self._origin, sign < 0, error, rival, polarity_confidence)


def whitened(signal: np.ndarray) -> np.ndarray:
    """Flat in frequency, then in time: any two notes or drum hits would correlate otherwise."""
    size = fast_size(len(signal))
    spectrum = rfft(_faded(signal, 0).astype(np.float32), size)
    band = max(_LEAST_BINS, len(spectrum) // _WHITENING_BANDS)
    roll_off = _rise(np.linspace(0.5 / (1 - BAND_LIMIT), 0, len(spectrum), dtype=np.float32))
    white = irfft(_normalised(spectrum, band, _WHITENING_FLOOR) * roll_off, size)
    return _normalised(white[: len(signal)], _LEVELLING_FRAMES, _LEVELLING_FLOOR)


def _prepared(signal: np.ndarray) -> tuple[np.ndarray, int]:
    """The signal without DC and at unit peak, and the number of zeros that were put before it.

    It is padded if most of its energy is at an edge, where the fades would remove it.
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
    """The lag of the highest peak, and the correlation around it, relative to that peak."""
    size, zero = fast_size(len(reference) + len(x)), len(reference) - 1
    cross = rfft(whitened(x), size)
    cross *= rfft(whitened(reference), size).conj()
    strength = np.abs(irfft(cross, size))
    cross *= phasors(np.pi * np.fft.rfftfreq(size).astype(np.float32))  # half a sample later
    np.maximum(strength, np.abs(irfft(cross, size)), out=strength)
    strength = np.roll(strength, zero)[: zero + len(x)]

    first, last = np.clip([zero + low, zero + high], 0, len(strength) - 1).round().astype(int)
    peak = int(first + strength[first : last + 1].argmax())
    around = strength[max(0, peak - SURROUNDINGS) : peak + SURROUNDINGS]
    return peak - zero, (around + 1e-15) / (strength[peak] + 1e-15)


def _normalised(values: np.ndarray, width: int, floor: float) -> np.ndarray:
    """Scale each block of `width` values to unit power, unless below `floor` times the mean."""
    power, widths = _blocks(np.abs(values) ** 2, width)
    return values * np.repeat((power + floor * power.mean() + 1e-30) ** -0.5, widths)


def _likelihood(cross: np.ndarray, size: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Lags around 0, and their log-likelihoods. Those of an inverted copy are negative."""
    size *= OVERSAMPLING
    near = np.arange(-reach * OVERSAMPLING, reach * OVERSAMPLING + 1)
    return near / OVERSAMPLING, size * irfft(cross.astype(np.complex64), size)[near]


def _rivals(
    cross: np.ndarray, size: int, width: int, low: float, high: float
) -> tuple[np.ndarray, ...]:
    """The peaks other than that at lag 0: their lags, heights and plausibility, from 0 to 1.

    An echo is rated by its height alone. A tone also has side lobes, which remain when all phases
    are aligned. A side lobe is plausible only if noise may have lowered it, or if a filter has
    shifted the phases so far that the main peak fits a pure delay no better than it does.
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
    odds = np.maximum(by_noise, np.minimum(height / top, misfit) ** 2)
    return lags[peaks], heights[peaks], odds


def _faded(signal: np.ndarray, delay: float) -> np.ndarray:
    """The signal with faded ends. The fades are moved by `delay`, of at most _REACH samples."""
    length, fade = len(signal), min(_FADE, len(signal) / 8)
    ends = np.arange(min(length, _FADE + 4 * _REACH))
    ends = np.union1d(ends, length - 1 - ends)
    time, faded = ends - delay, signal.copy()
    faded[ends] *= _rise((np.minimum(time, length - 1 - time) - min(_REACH, fade)) / fade)
    return faded


def _rise(t: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * t.clip(0, 1)) ** 2


def _blocks(values: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the width of each block. The last one includes the remainder."""
    starts = np.arange(0, max(1, len(values) - width + 1), width)
    widths = np.diff(starts, append=len(values))
    return (np.add.reduceat(values, starts) / widths).astype(values.dtype), widths
