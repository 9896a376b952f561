"""Rate conversion, varispeed and non-uniform sampling: a fractional delay that keeps moving."""

from fdfaudio.resampling.arrays import resample, sample_at, varispeed
from fdfaudio.resampling.resampler import Resampler

__all__ = ["Resampler", "resample", "sample_at", "varispeed"]
