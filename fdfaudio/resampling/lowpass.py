"""The one low-pass of resampling: flat up to 0.907 of a Nyquist frequency, and gone at it.

That is 20 kHz at 44.1. The cut-off can be any number, so the filter is a formula and not a design:
a sinc under Kaiser's window, by his rules for 145 dB.
"""

import numpy as np
from numpy.typing import NDArray

from fdfaudio.common.blocks import aligned_zeros
from fdfkernels.dsp.resampling import fft

PASSBAND = 0.907
_ATTENUATION_DB = 145
_BETA = 0.1102 * (_ATTENUATION_DB - 8.7)
# Half the filter's length, in samples at the lower rate.
REACH = (_ATTENUATION_DB - 7.95) / (2.285 * np.pi * (1 - PASSBAND)) / 2


def impulse_response(time: NDArray[np.floating], band: float = 1.0) -> NDArray[np.float64]:
    """At any times in samples, for a stop band that begins at `band` times their Nyquist."""
    cutoff, inside = band * (1 + PASSBAND) / 2, 1 - (time * band / REACH) ** 2
    window = np.i0(_BETA * np.sqrt(np.maximum(inside, 0))) / np.i0(_BETA) * (inside > 0)
    return cutoff * np.sinc(cutoff * time) * window


def fft_tables(taps: np.ndarray, length: int, dtype: np.dtype) -> list[np.ndarray]:
    """The spectrum and the twiddles with which `fft.convolve_in_place` applies these taps."""
    tables = fft.scrambled_spectrum(taps, length), fft.twiddles(length)
    return [np.add(table, 0, out=aligned_zeros(table.shape, dtype)) for table in tables]
