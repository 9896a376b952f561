"""What a resampler's `filter` stands for."""

import math
from typing import NamedTuple

import numpy as np

from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.filters.bank import shared_interpolator
from fdfaudio.resampling.lowpass import LOWPASSES, Lowpass
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.numba_tools.simd import LANES


class Quality(NamedTuple):
    name: str  # of the filter whose second stage reads, and of the low-pass
    side: int  # the samples that the read takes, and the halves
    decimator_reach: int  # in the frames that it makes
    harmless_speed: float  # so little past the stop band's edge, the low-pass still holds

    @property
    def lowpass(self) -> Lowpass:
        return LOWPASSES[self.name]

    @property
    def lag(self) -> int:
        """That of the low-pass at the output's rate, in whole vectors."""
        return LANES * math.ceil(self.lowpass.reach / LANES)

    @property
    def lead(self) -> int:
        """The frames of the course that this low-pass needs on either side of an output."""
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
