"""The offset between two recordings of one source, to a fraction of a sample.

A whitened cross-correlation finds the whole samples. The fraction is the peak of the band-limited
correlation with each frequency weighted by its coherence, which is the maximum-likelihood
estimate (Knapp and Carter, "The Generalized Correlation Method for Estimation of Time Delay").
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio
from fdfaudio.common.limits import checked

MIN_CONFIDENCE = 0.5

_TOP = 0.8  # of Nyquist. Above it, converters and interpolators bend the phase.
_FADE = 256  # samples at either end, since the clicks of two cuts would match each other
_LEAST_BINS = 16  # in a band: over fewer, unrelated signals look coherent

# The search for whole samples.
_WHITENING_BANDS, _WHITENING_FLOOR = 8192, 1e-5
_LEVELLING_FRAMES, _LEVELLING_FLOOR = 64, 1e-2
_SURROUNDINGS = 8192  # the lags on either side that a peak must stand out from
_CHANCE = 5.0  # unrelated signals peak at about this many times their surroundings

# The search for the fraction.
_EXCERPT = 2**19
_REACH = 8  # samples that it may stray from the whole lag
_OVERSAMPLING = 4
_COHERENCE_BANDS, _BEST_COHERENCE = 512, 1 - 1e-6


class Offset(NamedTuple):
    delay: float  # in samples; positive if the recording is later than the reference
    inverted: bool
    confidence: float  # from 0, no better than chance, towards 1


class NoMatchError(ValueError):
    """The recordings cannot be aligned: one is silent, or they have too little in common."""

    def __init__(self, reason: str, confidence: float = 0.0) -> None:
        super().__init__(reason)
        self.confidence = confidence


def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
) -> Offset:
    """How many samples `x` is behind `reference`, so that `delay(x, -offset.delay)` lines it up.

    The two may differ in length, level and channels. `max_delay` limits the search either way.
    Raises NoMatchError if one is silent, or if the confidence is below `min_confidence`.
    """
    reach = np.inf if max_delay is None else checked("max_delay", max_delay, 0, np.inf, "samples")
    checked("min_confidence", min_confidence, 0, 1)
    reference, reference_margin = _with_margins(_mono(reference, "the reference"))
    x, margin = _with_margins(_mono(x, "the recording"))
    origin = margin - reference_margin
    lag, prominence = _whole_lag(reference, x, origin - reach, origin + reach)
    confidence = 1 - (_CHANCE / max(_CHANCE, prominence)) ** 2
    if confidence < min_confidence:
        raise NoMatchError(
            "no offset stands out, so the recordings are unrelated or only a steady tone "
            f"(confidence {confidence:.2f})",
            confidence,
        )
    delay, inverted = _refine(reference, x, lag)
    return Offset(delay - origin, inverted, confidence)


def _mono(audio: ArrayLike, name: str) -> np.ndarray:
    """The channels' mean, without its DC and at unit peak. If they cancel, one of them."""
    audio = as_audio(audio)
    if not np.isfinite(audio).all():
        audio = np.nan_to_num(audio, posinf=0, neginf=0)
    channels = audio.T if audio.ndim == 2 else audio[None]
    swings = [np.ptp(channel) for channel in channels] if audio.size else []
    if not any(swings):
        raise NoMatchError(f"{name} is silent")
    mono = channels.mean(axis=0, dtype=np.float64)
    if np.ptp(mono) < 0.1 * np.mean(swings):
        mono = channels[np.argmax(swings >= max(swings) / 2)].astype(np.float64)
    mono -= np.median(mono)
    return mono / np.abs(mono).max()


def _with_margins(signal: np.ndarray) -> tuple[np.ndarray, int]:
    """Edges get faded, so a click that is the whole signal must move in. Also says how far."""
    count, energy = min(_FADE, len(signal) // 4) + 1, signal @ signal
    edges = signal[:count], signal[-count:]
    before, after = (2 * _FADE if edge @ edge > energy / 2 else 0 for edge in edges)
    return np.pad(signal, (before, after)) if before or after else signal, before


def _whole_lag(reference: np.ndarray, x: np.ndarray, low: float, high: float) -> tuple[int, float]:
    """The lag of the strongest correlation, and how many times it exceeds its surroundings."""
    size, zero = _fast_size(len(reference) + len(x)), len(reference) - 1
    cross = np.fft.rfft(_flattened(x), size)
    cross *= np.fft.rfft(_flattened(reference), size).conj()
    strength = np.abs(np.fft.irfft(cross, size))
    cross *= np.exp(1j * np.pi * np.fft.rfftfreq(size).astype(np.float32))  # and half a sample on
    np.maximum(strength, np.abs(np.fft.irfft(cross, size)), out=strength)
    strength = np.roll(strength, zero)[: zero + len(x)]

    first, last = np.clip([zero + low, zero + high], 0, len(strength) - 1).round().astype(int)
    peak = int(first + strength[first : last + 1].argmax())
    around = strength[max(0, peak - _SURROUNDINGS) : peak + _SURROUNDINGS]
    return peak - zero, float(strength[peak] / (np.sqrt(np.mean(around**2)) + 1e-30))


def _flattened(signal: np.ndarray) -> np.ndarray:
    """Level in frequency, then in time: any two notes or drum hits would correlate otherwise."""
    size = _fast_size(len(signal))
    spectrum = np.fft.rfft((signal * _window(len(signal), 0)).astype(np.float32), size)
    band = max(_LEAST_BINS, len(spectrum) // _WHITENING_BANDS)
    roll_off = _rise(np.linspace(0.5 / (1 - _TOP), 0, len(spectrum), dtype=np.float32))
    white = np.fft.irfft(_levelled(spectrum, band, _WHITENING_FLOOR) * roll_off, size)
    return _levelled(white[: len(signal)], _LEVELLING_FRAMES, _LEVELLING_FLOOR)


def _levelled(values: np.ndarray, width: int, floor: float) -> np.ndarray:
    """Every block at one power, but for those below `floor` times the mean."""
    power = _block_means(np.abs(values) ** 2, width)
    return values / np.sqrt(power + floor * power.mean() + 1e-30)


def _refine(reference: np.ndarray, x: np.ndarray, lag: int) -> tuple[float, bool]:
    """The delay near `lag`, and whether the correlation there is negative."""
    start, stop = max(0, -lag), min(len(reference), len(x) - lag)
    skip = _loudest_stretch(reference[start:stop] * x[start + lag : stop + lag])
    start, stop = start + skip, min(stop, start + skip + _EXCERPT)
    reference, x = reference[start:stop], x[start + lag : stop + lag]

    size = _fast_size(len(x) + 4 * _REACH)
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    in_bands = partial(_block_means, width=max(_LEAST_BINS, len(omega) // _COHERENCE_BANDS))
    first = np.fft.rfft(reference * _window(len(x), 0), size)

    def weighted_cross_spectrum(fraction: float) -> np.ndarray:
        """What remains once `fraction` is undone. Both windows cover the same sound."""
        second = np.fft.rfft(x * _window(len(x), fraction), size) * np.exp(1j * omega * fraction)
        cross = second * first.conj()
        common = np.abs(in_bands(cross))
        powers = in_bands(np.abs(first) ** 2) * in_bands(np.abs(second) ** 2)
        noise = powers - _BEST_COHERENCE * common**2 + 1e-20 * powers.max() + 1e-300
        return np.where(omega < _TOP * np.pi, cross * common / noise, 0)

    correlation = np.fft.irfft(weighted_cross_spectrum(0), size * _OVERSAMPLING)
    near = np.arange(-_REACH * _OVERSAMPLING, _REACH * _OVERSAMPLING + 1)
    peak = near[np.abs(correlation[near]).argmax()]
    fraction, sign = peak / _OVERSAMPLING, np.sign(correlation[peak])
    for _ in range(4):  # Newton's method on the correlation
        cross = sign * weighted_cross_spectrum(fraction)
        if (curvature := omega**2 @ cross.real) > 0:
            fraction -= np.clip(omega @ cross.imag / curvature, -0.5, 0.5)
    return float(lag + fraction), bool(sign < 0)


def _loudest_stretch(product: np.ndarray) -> int:
    """Where the excerpt starts in which both recordings are loudest."""
    if len(product) <= _EXCERPT:
        return 0
    total = np.cumsum(np.abs(product))
    return int((total[_EXCERPT:] - total[:-_EXCERPT]).argmax())


def _window(length: int, delay: float) -> np.ndarray:
    """Flat, with ends that fade early enough for it to be delayed by up to _REACH."""
    fade = min(_FADE, length / 8)
    time = np.arange(length) - delay
    return _rise((np.minimum(time, length - 1 - time) - min(_REACH, fade)) / fade)


def _rise(t: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * t.clip(0, 1)) ** 2


def _block_means(values: np.ndarray, width: int) -> np.ndarray:
    """Each value replaced by the mean of its block. The last block takes in what is left over."""
    starts = np.arange(0, max(1, len(values) - width + 1), width)
    widths = np.diff(starts, append=len(values))
    return np.repeat((np.add.reduceat(values, starts) / widths).astype(values.dtype), widths)


def _fast_size(length: int) -> int:
    """An even FFT size of at least `length`, with only small factors."""
    return min(factor << max(0, (length - 1) // factor).bit_length() for factor in (2, 6, 10))
