"""The two quality settings that a resampler's `filter=` selects."""

import math
from typing import NamedTuple

import numpy as np

from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.filters.bank import shared_interpolator
from fdfaudio.resampling.lowpass import LOWPASSES, Lowpass
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.numba_tools.simd import LANES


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
