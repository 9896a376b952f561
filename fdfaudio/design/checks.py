"""The designer's array types and limits, and the argument checks that its functions share."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdfaudio.common.limits import checked, checked_count

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

MAX_ORDER = 32
MAX_TAPS = 128
MAX_DELAY = 10_000_000


def checked_delay(delay: float) -> float:
    return checked("delay", delay, 0, MAX_DELAY, "samples")


def checked_taps(taps: int, delay: float) -> int:
    """Check that an FIR of this length, starting at z^0, has the delay within its span."""
    taps = checked_count("taps", taps, 1, MAX_TAPS)
    if checked_delay(delay) > taps - 1:
        raise ValueError(
            f"too few taps: {taps} taps reach a delay of {taps - 1} samples, not {delay:g}; "
            "use more taps, or a centred filter, which skips whole samples first"
        )
    return taps


def checked_skip(delay: float, taps: int, centred: bool) -> int:
    """The plain delay before an FIR, which leaves the rest mid-way in its taps if `centred`."""
    delay, taps = checked_delay(delay), checked_taps(taps, 0)
    skip = max(0, math.floor(delay - taps / 2 + 1)) if centred and taps > 1 else 0
    checked_taps(taps, delay - skip)
    return skip


def checked_coefficients(name: str, values: ArrayLike) -> Array:
    array = np.atleast_1d(values)
    is_real = array.ndim == 1 and array.size and array.dtype.kind in "iuf"
    if not (is_real and np.isfinite(array).all()):
        raise ValueError(f"{name} must be a flat, non-empty list of finite real numbers")
    return array.astype(np.float64, copy=False)
