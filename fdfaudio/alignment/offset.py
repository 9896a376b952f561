"""The one delay between two recordings that share a clock."""

import warnings
from typing import NamedTuple

from numpy.typing import ArrayLike

from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, SyncWarning
from fdfaudio.alignment.estimation import measure
from fdfaudio.alignment.take import Take

_NOTABLE_SLIP = 0.1  # samples from end to end, beyond which the treble no longer cancels


class Offset(NamedTuple):
    delay: float  # in samples; positive if the recording is later than the reference
    inverted: bool
    confidence: float  # from 0, no better than chance, towards 1


def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
) -> Offset:
    """How many samples `x` is behind `reference`, so that `delay(x, -offset.delay)` lines it up.

    The two may differ in length, level and channels. `max_delay` limits the search either way.
    Raises NoMatchError if one is silent, or if the confidence is below `min_confidence`. If the
    delay changes, this is the one half-way, and a SyncWarning points to `estimate_sync`. A delay
    that is not known to a sample comes with one too.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        sync = measure(Search.of(first, second, max_delay, min_confidence), to_the_ends=False)
    for caveat in sync.caveats:
        warnings.warn(caveat, SyncWarning, 2)
    slip = abs(sync.path.drift) * sync.overlap.length
    if slip > _NOTABLE_SLIP or not sync.is_straight:
        change = (
            f"the clocks drift by {sync.drift_ppm:.4g} ppm, or {slip:.1f} samples from end to end"
            if sync.is_straight
            else "the delay drifts unevenly or jumps"
        )
        warnings.warn(f"{change}, so no one delay fits: use estimate_sync", SyncWarning, 2)
    return Offset(float(sync.delay_at(sync.overlap.middle)), sync.inverted, sync.confidence)
