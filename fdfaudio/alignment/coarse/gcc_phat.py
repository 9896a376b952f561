"""The constant offset between two excerpts, to a fraction of a sample.

A whitened cross-correlation finds the whole samples. The fraction is the peak of the band-limited
correlation with each frequency weighted by its coherence, which is the likeliest delay.
"""

from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coherence import TOP, credible, weights
from fdfaudio.alignment.numerics import fast_size, irfft, loudest_stretch, peaks_of, phasors, rfft

SURROUNDINGS = 8192  # the lags on either side that a peak must stand out from
EXCERPT = 2**19  # the most frames that a fraction is measured on

_FADE = 256  # samples at either end, since the clicks of two cuts would match each other
_LEAST_BINS = 16  # in a band: over fewer, unrelated signals look coherent

# The search for whole samples.
_WHITENING_BANDS, _WHITENING_FLOOR = 8192, 1e-5
_LEVELLING_FRAMES, _LEVELLING_FLOOR = 64, 1e-2
_CHANCE = 5.0  # unrelated signals peak at about this many times their surroundings
_PARTS, _RECURRING = 8, 1.2  # of the surroundings; a buzz peaks at so many times its usual peak

# The search for the fraction.
_REACH = 8  # samples that it may stray from the whole lag
_OVERSAMPLING = 4
_COHERENCE_BANDS = 512
_NEWTON_STEPS, _CONVERGED = 4, 1e-5
_CLEAR_LEAD = 10.0  # of one peak over the next, in log-likelihood
_RIPPLE, _STRONG_ECHO = 0.6, 0.75  # of the peak


class Peak(NamedTuple):
    delay: float
    inverted: bool
    error: float  # the standard error in samples: infinite if a nearby peak is about as likely
    echo: float  # how far away the furthest echo lies that is about as strong, or 0


class Correlation:
    """Two mono excerpts, and the whole `lag` from `low` to `high` at which they agree best."""

    def __init__(
        self, reference: np.ndarray, x: np.ndarray, low: float = -np.inf, high: float = np.inf
    ) -> None:
        self._reference, reference_margin = _prepared(reference)
        self._x, margin = _prepared(x)
        self._origin = origin = margin - reference_margin
        self._limits = origin + low, origin + high
        lag, around, self._echo = _whole_lag(self._reference, self._x, *self._limits)
        self.lag = lag - origin
        self.prominence = float(1 / (np.sqrt(np.mean(around**2)) + 1e-30))
        by_noise, by_buzz = _CHANCE / self.prominence, _recurrence(around)
        self.buzzes = by_buzz > by_noise
        self.confidence = 1 - min(1.0, max(by_noise, by_buzz)) ** 2

    def refined(self) -> Peak:
        found = _refine(self._reference, self._x, self.lag + self._origin, *self._limits)
        return found._replace(delay=found.delay - self._origin, echo=min(found.echo, self._echo))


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
) -> tuple[int, np.ndarray, int]:
    """The strongest lag, its surroundings as shares of its strength, and `Peak.echo`."""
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
    strong = first + np.flatnonzero(strength[first : last + 1] >= _STRONG_ECHO * strength[peak])
    echo = int(np.abs(strong - peak).max())
    return peak - zero, (around + 1e-15) / (strength[peak] + 1e-15), echo if echo > _REACH else 0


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


def _refine(reference: np.ndarray, x: np.ndarray, lag: int, low: float, high: float) -> Peak:
    """The delay near `lag`, beside its rivals from `low` to `high`."""
    start, stop = max(0, -lag), min(len(reference), len(x) - lag)
    skip = loudest_stretch(reference[start:stop] * x[start + lag : stop + lag], EXCERPT)
    start, stop = start + skip, min(stop, start + skip + EXCERPT)
    reference, x = reference[start:stop], x[start + lag : stop + lag]

    size = fast_size(len(x) + 4 * _REACH)
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    omega = omega[omega < TOP * np.pi]
    filled = len(x) / size  # the share of the bins that are independent
    width = max(_LEAST_BINS, len(omega) // _COHERENCE_BANDS)
    first = _levelled(rfft(_faded(reference, 0), size)[: len(omega)], width, 1e-12).conj()

    def weighted_cross_spectrum(fraction: float) -> np.ndarray:
        """What remains once `fraction` is undone. Both windows cover the same sound."""
        second = _levelled(rfft(_faded(x, fraction), size)[: len(omega)], width, 1e-12)
        cross = second * first * phasors(omega * fraction)
        bands, widths = _blocks(cross, width)
        return cross * np.repeat(filled * weights(credible(bands, filled * width)), widths)

    cross = weighted_cross_spectrum(0)
    fraction, sign = _likeliest(cross, size)
    for _ in range(_NEWTON_STEPS):
        cross = sign * weighted_cross_spectrum(fraction)
        if (curvature := omega**2 @ cross.real) <= 0:
            return Peak(lag + fraction, sign < 0, np.inf, 0.0)
        fraction -= (step := float(np.clip(omega @ cross.imag / curvature, -0.5, 0.5)))
        if abs(step) < _CONVERGED:
            break
    is_clear, rival = _rivals(cross, size, low - lag, high - lag)
    return Peak(lag + fraction, sign < 0, (2 * curvature) ** -0.5 if is_clear else np.inf, rival)


def _likelihood(cross: np.ndarray, size: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Lags around 0, and their log-likelihoods. Those of an inverted copy are negative."""
    size *= _OVERSAMPLING
    near = np.arange(-reach * _OVERSAMPLING, reach * _OVERSAMPLING + 1)
    return near / _OVERSAMPLING, size * irfft(cross.astype(np.complex64), size)[near]


def _likeliest(cross: np.ndarray, size: int) -> tuple[float, int]:
    """The highest peak near 0, and its sign."""
    lags, likelihood = _likelihood(cross, size, _REACH)
    best = np.abs(likelihood).argmax() if cross.any() else len(lags) // 2
    return float(lags[best]), -1 if likelihood[best] < 0 else 1


def _rivals(cross: np.ndarray, size: int, low: float, high: float) -> tuple[bool, float]:
    """Whether the peak at 0 is clear of its own ripples, and the furthest echo as strong as it.

    A note repeats its peak in every period, and noise may lift the wrong one. Those ripples are
    known by being there still when the phases are all put right. A room's echoes are not.
    """
    reach = min(SURROUNDINGS, size // 4)
    lags, height = np.abs(_likelihood(cross, size, reach))
    ripple = np.abs(_likelihood(np.abs(cross), size, reach)[1])
    top, peaks = len(lags) // 2, peaks_of(height, 0)
    peaks = peaks[(lags[peaks] > 1) & (low <= (at := (peaks - top) / _OVERSAMPLING)) & (at <= high)]
    is_ripple = ripple[peaks] > _RIPPLE * ripple[top]
    echoes = peaks[~is_ripple & (height[peaks] > _STRONG_ECHO * height[top])]
    is_clear = (height[peaks[is_ripple]] < height[top] - _CLEAR_LEAD).all()
    return bool(is_clear), float(lags[echoes].max(initial=0))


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
