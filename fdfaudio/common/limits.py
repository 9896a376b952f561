"""Limits far above real use, so that a typing error is refused before memory runs out."""

import math
from numbers import Integral, Real

MAX_DELAY = 2**27  # samples: 46 minutes at 48 kHz
MAX_CHANNELS = 1024
MAX_HISTORY = 2**29  # samples in one delay line, over all its channels
MAX_SAMPLE_RATE = 3_072_000
MAX_TAPS = 128  # more than any filter reaches to either side
MAX_RATIO = 256  # of two sample rates
SLOWEST, FASTEST = 0.25, 4.0  # speeds
MAX_COUNT = 1024  # elements of one parameter
MAX_OPTIONS = 4096  # of one choice
MAX_PARAMETERS = 10_000  # of one class or chain
MAX_MEMBERS = 256  # of a chain


def checked(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """Return `value` as a float, or raise an error that states the range."""
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    if not low <= number <= high:
        allowed = f"{low:.12g} to {high:.12g} {unit}".strip()
        raise ValueError(f"{name} must be from {allowed}, not {number:.12g}")
    return number


def checked_count(name: str, value: object, low: int, high: int) -> int:
    """Like `checked`, for a whole number."""
    number = checked(name, value, low, high)
    if not isinstance(value, Integral) and not number.is_integer():
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {number:.12g}")
    return int(number)
