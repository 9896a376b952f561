"""Bringing recordings of one source into step.

`coarse` finds a stretch that two takes share, `tracking` follows the delay from there to both ends,
`fit` makes a path of that, and `estimation` says how well it is known.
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
