"""The designer's limits, and the checks on arguments that its entry points share."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_ORDER = 32
MAX_TAPS = 128
MAX_DELAY = 10_000_000


def checked_count(name: str, value: int, most: int) -> int:
    if not isinstance(value, Integral) or not 1 <= value <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    return int(value)


def checked_delay(delay: float) -> float:
    if not 0 <= delay <= MAX_DELAY:
        raise ValueError(f"delay must be from 0 to {MAX_DELAY:,} samples, not {delay}")
    return float(delay)


def checked_taps(taps: int, delay: float) -> int:
    """Check that an FIR of this length, starting at z^0, has the delay within its span."""
    taps = checked_count("taps", taps, MAX_TAPS)
    if checked_delay(delay) > taps - 1:
        raise ValueError(
            f"too few taps: {taps} taps reach a delay of {taps - 1} samples, not {delay:g}; "
            "use more taps, or a centred filter, which skips whole samples first"
        )
    return taps


def whole_samples_to_skip(delay: float, taps: int) -> int:
    """The plain delay that leaves the rest of `delay` in the middle of the taps."""
    return max(0, math.floor(delay - taps / 2 + 1)) if taps > 1 else 0


def checked_coefficients(name: str, values: ArrayLike) -> NDArray[np.float64]:
    array = np.atleast_1d(values)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a flat, non-empty list of real numbers")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array.astype(np.float64, copy=False)
