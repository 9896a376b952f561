"""Bringing recordings of one source into step."""

from fdfaudio.alignment.offset import MIN_CONFIDENCE, NoMatchError, Offset, estimate_delay

__all__ = ["MIN_CONFIDENCE", "NoMatchError", "Offset", "estimate_delay"]
