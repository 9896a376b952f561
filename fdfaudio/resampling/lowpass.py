"""The resampler's low-pass: flat up to 0.907 of a Nyquist frequency, and stopping all above it.

That is 20 kHz at 44.1 kHz. It is a sinc under a Kaiser window or one from `design.lowpass`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdfaudio.common.blocks import aligned
from fdfkernels.dsp.resampling import fft

PASSBAND = 0.907
CUTOFF = (1 + PASSBAND) / 2


class Lowpass(NamedTuple):
    reach: float  # half its length, in samples at the lower rate
    window: tuple[float, ...]  # of 1, u, u²..., where u = 1 − (time / reach)²

    def impulse_response(self, time: np.ndarray, band: float = 1.0) -> NDArray[np.float64]:
        """The response at any `time` in samples, with the stop band at `band` times Nyquist."""
        u = np.maximum(1 - (time * (band / self.reach)) ** 2, 0)
        window = np.zeros_like(u)
        for coefficient in reversed(self.window):
            window *= u
            window += coefficient
        return band * CUTOFF * np.sinc(band * CUTOFF * time) * window * (u > 0)


def _kaiser(attenuation_db: float) -> Lowpass:
    """By Kaiser's design formulas. The window is the power series of I0(β √u)."""
    beta = 0.1102 * (attenuation_db - 8.7)
    terms = [(beta / 2) ** (2 * k) / math.factorial(k) ** 2 for k in range(24)]
    reach = (attenuation_db - 7.95) / (2.285 * math.pi * (1 - PASSBAND)) / 2
    return Lowpass(reach, tuple(term / sum(terms) for term in terms))


# By the name of the interpolation filter that follows them.
LOWPASSES = {
    # A designed window would gain less than the interpolation's error, and move the transition.
    "transparent": _kaiser(145),
    "precise": Lowpass(135, (
        0,
        5.59498769001077e-06, -1.5950635366635e-05, 0.00250768489817381, -0.0140583773494422,
        0.159707580749202, -0.678989285546287, 2.82934492434487, -7.38242744681586,
        15.6718077919685, -23.6508986353234, 27.3460447020404, -22.5952706799099,
        13.4068667301999, -5.18514464644091, 1.19650321158805, -0.105983198755748,
    )),
}  # fmt: skip


def fft_tables(taps: np.ndarray, length: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum and the twiddles with which `fft.convolve_in_place` applies these taps."""
    return aligned(fft.scrambled_spectrum(taps, length), dtype), _twiddles(length, dtype)


@cache
def _twiddles(length: int, dtype: np.dtype) -> np.ndarray:
    return aligned(fft.twiddles(length), dtype)
