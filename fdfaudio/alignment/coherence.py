"""How much each band of frequencies may say about a delay.

Weighted so, a correlation is a log-likelihood (Knapp and Carter, "The Generalized Correlation
Method for Estimation of Time Delay").
"""

import numpy as np

TOP = 0.8  # of Nyquist. Above it, converters and interpolators bend the phase.
CHANCE = 10.0  # a log-likelihood that noise reaches once in exp(this), or 22,000, times
BELIEVED = 0.99  # the most squared coherence to count on before the delay is known to a fraction

_BEST = 1 - 1e-6  # the most coherence that is believed: float32 transforms give no more
_WIDTHS = (1, 6, 36, 216)  # bands that are judged together, from one note to a faint hiss


def credible(bands: np.ndarray, freedom: float) -> np.ndarray:
    """The size of these complex coherences, each measured on so many independent bins, or 0.

    Noise is a little coherent by chance, and in the empty treble that would outvote a note in the
    bass. So a band counts only if it beats chance, alone or with its neighbours.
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
    return coherence / (1 - _BEST * coherence**2)
