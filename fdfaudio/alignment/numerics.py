"""Transforms and peaks. SciPy's FFT is several times as fast as NumPy's on float32."""

from typing import TypeVar

import numpy as np

SIGNIFICANT = 4.0  # standard errors, which chance reaches once in 16,000 times
RIVAL = 0.7  # of the highest peak. One with half its power may as well be the right one.
OVERSAMPLING = 4  # points to a sample, at which a peak between them loses under 5% of its height
NEWTON_STEPS = 4  # each doubles the digits, so these go from half a sample to float32's limit

_Items = TypeVar("_Items", list, np.ndarray)


def spread(items: _Items, most: int = 16) -> _Items:
    """At most so many, evenly from the first to the last."""
    return items[:: 1 + (len(items) - 1) // most] if len(items) else items


def rfft(signal: np.ndarray, size: int | None = None, axis: int = -1) -> np.ndarray:
    import scipy.fft

    return scipy.fft.rfft(signal, size, axis)


def irfft(spectrum: np.ndarray, size: int | None = None) -> np.ndarray:
    import scipy.fft

    return scipy.fft.irfft(spectrum, size)


def fft(signal: np.ndarray, size: int) -> np.ndarray:
    import scipy.fft

    return scipy.fft.fft(signal, size)


def phasors(angles: np.ndarray) -> np.ndarray:
    """exp(i angles), by way of the real functions, which are vectorised."""
    return np.cos(angles) + 1j * np.sin(angles)


def loudest_stretch(product: np.ndarray, length: int) -> int:
    """Where the stretch starts in which two recordings, here multiplied, are loudest together."""
    if len(product) <= length:
        return 0
    total = np.cumsum(np.abs(product), dtype=np.float64)
    return int((total[length:] - total[:-length]).argmax())


def vertex(values: np.ndarray, peak: int) -> float:
    """The top of the parabola through a peak and its neighbours."""
    if not 0 < peak < len(values) - 1:
        return peak
    before, top, after = map(float, values[peak - 1 : peak + 2])
    bend = 2 * top - before - after
    return peak + (after - before) / (2 * bend) if top >= max(before, after) and bend else peak


def peaks_of(values: np.ndarray, least: float) -> np.ndarray:
    """The indices of the local maxima above `least`, highest first. Either end may be one."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values > least))
    return peaks[np.argsort(-values[peaks])]


def fast_size(length: int) -> int:
    """An even FFT size of at least `length`, with only small factors."""
    return min(factor << max(0, (length - 1) // factor).bit_length() for factor in (2, 6, 10))
