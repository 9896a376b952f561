"""Estimating and correcting the delay, polarity and clock drift between two recordings.

`estimate_sync` and `estimate_delay` take arrays, and `fdfaudio.alignment.files.Aligner` files.
Inside, `coarse` finds a stretch that both share by cross-correlation, `tracking` measures the delay
from there to both ends, `fit` does the regression, and `estimation` adds up the errors.
"""

from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, NoMatchError, SyncWarning
from fdfaudio.alignment.estimation import Offset, estimate_delay, estimate_sync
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
