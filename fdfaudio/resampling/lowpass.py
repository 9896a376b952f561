"""The resampler's low-pass filters, and the quality settings that its `filter=` selects.

Each is a windowed sinc, flat up to 0.907 of Nyquist (20 kHz at 44.1 kHz), that stops all above
Nyquist. The window is Kaiser's, or one from `design.lowpass`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdfaudio.common.blocks import aligned
from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.filters.bank import shared_interpolator
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.resampling import fft
from fdfkernels.numba_tools.simd import LANES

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


def fft_tables(taps: np.ndarray, length: int, dtype: np.dtype) -> fft.Tables:
    """The spectrum and the twiddles with which `fft.convolve_in_place` applies these taps."""
    spectrum = fft.scrambled_spectrum(taps, length)
    return aligned(spectrum, dtype), aligned(fft.twiddles(length), dtype)


class Quality(NamedTuple):
    name: str  # of the low-pass, and of the two-stage table that interpolates
    side: int  # half the taps of that table's second stage
    decimator_reach: int  # half the decimator's length, in decimated frames
    alias_free_speed: float  # up to this, no second low-pass is needed

    @property
    def lowpass(self) -> Lowpass:
        return LOWPASSES[self.name]

    @property
    def lag(self) -> int:
        """The delay of the second low-pass in output frames, rounded up to whole vectors."""
        return LANES * math.ceil(self.lowpass.reach / LANES)

    @property
    def lead(self) -> int:
        """The positions that the second low-pass needs on either side of an output frame."""
        return self.lag + 2

    def second_stage(self, dtype: np.dtype) -> Interpolator:
        return shared_interpolator(resolve_filter(self.name), dtype)


_QUALITIES = Quality("transparent", 8, 11, 1.0005), Quality("precise", 16, 14, 1.0)
LONGEST_LEAD = max(quality.lead for quality in _QUALITIES)


def quality_of(filter: FilterLike) -> Quality:
    for quality in _QUALITIES:
        if filter == (quality.name if isinstance(filter, str) else resolve_filter(quality.name)):
            return quality
    raise ValueError(f"a resampler's filter must be {' or '.join(LOWPASSES)}, not {filter!r}")
