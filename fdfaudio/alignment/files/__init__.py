"""Aligning audio and video files of any length, as `fdfaudio align` does."""

# ruff: noqa: F401
from fdfaudio.alignment.files.aligner import Aligner, AlignResult
from fdfaudio.alignment.files.options import AlignOptions
