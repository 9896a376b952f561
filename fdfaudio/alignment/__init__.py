"""Bringing recordings of one source into step.

`search` finds a stretch that two takes share, `survey` follows the delay from there to both ends,
and `estimation` judges the result.
"""

from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, NoMatchError, SyncWarning
from fdfaudio.alignment.estimation import estimate_sync
from fdfaudio.alignment.offset import Offset, estimate_delay
from fdfaudio.alignment.sync import Sync

__all__ = [
    "MIN_CONFIDENCE",
    "NoMatchError",
    "Offset",
    "Sync",
    "SyncWarning",
    "estimate_delay",
    "estimate_sync",
]
