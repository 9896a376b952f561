"""Audio that stands in for a live input."""

import os
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio

SourceLike = ArrayLike | os.PathLike[str]


def load_source(source: SourceLike, sample_rate: float, channels: int) -> np.ndarray:
    """A file or an array as (frames, channels), or as (frames, 1) if it has another number."""
    if isinstance(source, str | os.PathLike):
        from fdfaudio import files

        source = _resampled(*files.read(source), sample_rate)
    audio = as_audio(source)
    if not audio.size:
        raise ValueError("the source holds no audio")
    audio = audio.reshape(len(audio), -1)
    return audio if audio.shape[1] == channels else audio.mean(axis=1, keepdims=True)


def _resampled(audio: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    if rate == new_rate or not audio.size:
        return audio
    from scipy.signal import resample_poly

    up, down = Fraction(new_rate / rate).limit_denominator(2000).as_integer_ratio()
    return resample_poly(audio, up, down, window=("kaiser", 9.0))
