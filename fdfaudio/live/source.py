"""Audio that stands in for a live input."""

import os

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio

SourceLike = ArrayLike | os.PathLike[str]


def load_source(source: SourceLike, sample_rate: float) -> np.ndarray:
    """A file or an array as (frames, channels)."""
    if isinstance(source, str | os.PathLike):
        from fdfaudio import files

        source, rate = files.read(source)
        if rate != sample_rate:
            from fdfaudio.resampling import resample

            source = resample(source, rate, sample_rate, axis=0)
    audio = as_audio(source)
    if not audio.size:
        raise ValueError("the source holds no audio")
    return audio.reshape(len(audio), -1)
