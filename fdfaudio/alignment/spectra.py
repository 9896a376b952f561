"""FFTs, and the maximum-likelihood frequency weighting of a generalised cross-correlation.

Weighted by coherence, a correlation is a log-likelihood of the delay (Knapp and Carter, "The
Generalized Correlation Method for Estimation of Time Delay"). SciPy's FFT is several times as fast
as NumPy's on float32, and is imported on first use.
"""

import numpy as np

BAND_LIMIT = 0.8  # of Nyquist. Above it, converters and interpolators bend the phase.
CHANCE = 10.0  # a log-likelihood that noise reaches once in exp(this), or 22,000, times
MAX_COHERENCE = 0.99  # the cap on squared coherence while the delay is known only roughly

_BEST = 1 - 1e-6  # the cap on coherence: float32 transforms give no more
_WIDTHS = (1, 6, 36, 216)  # bands that are tested together, from one note to a faint hiss


def rfft(signal: np.ndarray, size: int | None = None, axis: int = -1) -> np.ndarray:
    import scipy.fft

    return scipy.fft.rfft(signal, size, axis)


def irfft(spectrum: np.ndarray, size: int | None = None) -> np.ndarray:
    import scipy.fft

    return scipy.fft.irfft(spectrum, size)


def phasors(angles: np.ndarray) -> np.ndarray:
    """exp(i angles), by way of the real functions, which are vectorised."""
    return np.cos(angles) + 1j * np.sin(angles)


def fast_size(length: int) -> int:
    """An even FFT size of at least `length`, with only small factors."""
    return min(factor << max(0, (length - 1) // factor).bit_length() for factor in (2, 6, 10))


def gated_coherence(bands: np.ndarray, freedom: float) -> np.ndarray:
    """The magnitude of each band's complex coherence, or 0 where it is not significant.

    `freedom` is the number of independent bins in a band. Chance coherence in an empty treble would
    outweigh a bass note, so a band counts only if it beats chance, alone or with its neighbours.
    """
    shared = np.zeros(len(bands))
    for width in _WIDTHS:
        width = min(width, len(bands))
        left = shared == 0
        power = np.abs(np.convolve(bands * left, np.ones(width) / width, "same")) ** 2
        is_shared = left & (power > -np.expm1(-CHANCE / (freedom * width)))
        shared[is_shared] = power[is_shared].clip(max=1)
    return np.sqrt(shared)


def weights(coherence: np.ndarray) -> np.ndarray:
    """The maximum-likelihood weight of each band."""
    return coherence / (1 - _BEST * coherence**2)
