"""A single delay between two recordings that share a clock."""

import math
import warnings
from typing import NamedTuple

from numpy.typing import ArrayLike

from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE, SyncWarning
from fdfaudio.alignment.estimation import measure
from fdfaudio.alignment.take import Take
from fdfaudio.common.stored import pickled_as

_NOTABLE_SLIP = 0.1  # samples from end to end, beyond which the treble no longer cancels


@pickled_as("fdfaudio.alignment.Offset")
class Offset(NamedTuple):
    """What `estimate_delay` returns: the `delay`, opposite polarity, and the `confidence`."""

    delay: float  # in samples; positive if the recording is later than the reference
    inverted: bool
    confidence: float  # from 0, no better than chance, towards 1


def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_delay: float | None = None,
    min_confidence: float = MIN_CONFIDENCE,
) -> Offset:
    """Estimate the constant delay of `x` behind `reference` by cross-correlation, as an `Offset`.

    `delay(x, -offset.delay)` lines `x` up. The arguments, NoMatchError and SyncWarning are as for
    `estimate_sync`. If the delay changes, the result is the delay half-way, with a SyncWarning.
    """
    with Take.of(reference, "the reference") as first, Take.of(x, "the recording") as second:
        limit = math.inf if max_delay is None else max_delay
        sync = measure(Search(first, second, limit, min_confidence, True), worst_case=False)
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
