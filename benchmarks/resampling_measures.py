"""How a resampler's accuracy is measured, for both the tests and the tables."""

from collections.abc import Callable

import numpy as np

Convert = Callable[[np.ndarray, float, float], np.ndarray]

PASSBAND = 0.907


def level(x: np.ndarray) -> float:
    """The worst column's RMS level in dB, against a sine of amplitude 1."""
    return float(10 * np.log10(2 * np.mean(np.square(x, dtype=float), axis=0).max() + 1e-30))


def _tones(
    convert: Convert, old: float, new: float, hz: np.ndarray, dtype: type
) -> tuple[np.ndarray, ...]:
    """The middle of each converted tone, and what it ideally is if it passes."""
    frames = round(3000 * max(1, old / new))
    x = np.sin(2 * np.pi * np.outer(np.arange(frames), hz / old) + 1).astype(dtype)
    y = convert(x, old, new)
    middle = np.arange(len(y) // 4, 3 * len(y) // 4)
    return y[middle], np.sin(2 * np.pi * np.outer(middle, hz / new) + 1)


def passband_error(
    convert: Convert, old: float, new: float, top: float = PASSBAND, dtype: type = np.float32
) -> float:
    y, exact = _tones(convert, old, new, np.linspace(0.002, top, 12) * min(old, new) / 2, dtype)
    return level(y - exact)


def alias_level(convert: Convert, old: float, new: float, dtype: type = np.float32) -> float:
    """What is left of tones above the new Nyquist frequency."""
    return level(
        _tones(convert, old, new, np.geomspace(new * 1.0001, old * 0.999, 12) / 2, dtype)[0]
    )
