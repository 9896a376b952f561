"""Aligning audio and video files of any length, as `fdfaudio align` does."""

from fdfaudio.alignment.files.aligner import Aligner, AlignResult
from fdfaudio.alignment.files.options import AlignOptions

__all__ = ["AlignOptions", "AlignResult", "Aligner"]
