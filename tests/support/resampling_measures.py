"""How a resampler's accuracy is measured, for both the tests and the tables."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

Convert = Callable[[np.ndarray, float, float], np.ndarray]
Response = Callable[[np.ndarray], np.ndarray]  # of a low-pass, at any times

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


def lowpass_errors(response: Response, reach: float) -> tuple[float, float, float]:
    """In dB: a low-pass's worst error, that in the lower half, and the RMS up to twice Nyquist."""
    time = np.arange(-4 * math.ceil(reach), 4 * math.ceil(reach) + 1) / 4
    gain = abs(np.fft.rfft(response(time), 1 << 17)) / 4
    frequency = np.linspace(0, 4, len(gain))
    error = abs(gain - (frequency < 1))
    worst = error[(frequency <= PASSBAND) | (frequency >= 1)].max()
    stopped = np.sqrt(np.mean(error[(frequency >= 1) & (frequency < 2)] ** 2))
    return tuple(20 * np.log10([worst, error[frequency < 0.45].max(), stopped]))


def best_kaiser(reach: float) -> Response:
    """The sinc of this length under the Kaiser window that gives it the least worst error."""

    def response(time: np.ndarray, beta: float) -> np.ndarray:
        inside, cutoff = 1 - (time / reach) ** 2, (1 + PASSBAND) / 2
        window = np.i0(beta * np.sqrt(abs(inside))) / np.i0(beta) * (inside > 0)
        return cutoff * np.sinc(cutoff * time) * window

    rivals = [partial(response, beta=beta) for beta in np.arange(14, 21, 0.05)]
    return min(rivals, key=lambda each: lowpass_errors(each, reach)[0])
