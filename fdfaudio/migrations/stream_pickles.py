"""A pickled resampling stream of format 1, which is its bare attributes, as a `Conversion` held."""

import numpy as np

from fdfaudio.common.stored import Stored

_SPARE, _MIRROR = 16, 160


def migrated(stored: Stored) -> Stored:
    """Its rings were laid out otherwise, so only its recent input is kept, to be replayed."""
    if "format" in stored:
        return stored
    old = vars(stored["history"])
    ring = old["rings"][0, :, _SPARE : -_SPARE - _MIRROR]
    kept = min(old["frames"], old["_memory"] + old["_block"] + 2 * old["_lag"])
    return (
        {name: stored[name] for name in ("channels", "course", "made")}
        | {
            "format": 2,
            "filter": "transparent",
            "low_latency": old["_is_direct"],
            "fastest": kept / 100,  # which makes room for them all
            "step": max(1.0, stored["course"].fastest)
            if hasattr(stored["course"], "step")
            else 1.0,
            "frames": old["frames"],
            "input": np.roll(ring, kept - old["frames"], axis=1)[:, :kept].T,
        }
    )
