"""A look-ahead limiter, for output that cannot be rewound.

Unlike the live limiter it may add latency, and so does not distort the start of a peak.
"""

import math

import numpy as np

from fdfaudio.common.limits import MAX_SAMPLE_RATE

_ATTACK_S, _HOLD_S, _RELEASE_DB_S = 0.005, 0.05, 60


class Limiter:
    """Keeps samples within a ceiling, by one gain for all channels. Away from peaks it is 1."""

    def __init__(self, sample_rate: float, channels: int, ceiling: float) -> None:
        rate = min(sample_rate, MAX_SAMPLE_RATE)
        self._ceiling, self._release = ceiling, _RELEASE_DB_S / rate
        self._attack = math.ceil(_ATTACK_S * rate)
        self._waiting = np.empty((0, channels), np.float32)
        # In dB, for the latest frames: how far each was over, and the reduction that followed.
        self._overs = np.zeros(self._attack + math.ceil(_HOLD_S * rate))
        self._reductions = np.zeros(self._attack)

    def process(self, block: np.ndarray, is_over: bool) -> np.ndarray:
        """Return the frames whose gain is now known. `is_over` says that `block` would clip."""
        frames = np.concatenate([self._waiting, block])
        ready, self._waiting = np.split(frames, [max(0, len(frames) - self._attack)])
        if not (is_over or self._reductions.any()):
            return ready
        peaks = np.abs(block).max(axis=1).astype(np.float64)
        overs = 20 * np.log10(np.maximum(peaks / self._ceiling, 1))
        return ready * self._gains(overs)[len(block) - len(ready) :, None]

    def flush(self) -> np.ndarray:
        return self.process(np.zeros((self._attack, self._waiting.shape[1]), np.float32), False)

    def _gains(self, overs: np.ndarray) -> np.ndarray:
        """The gains for the frames that came one attack time before those of `overs`."""
        from scipy.ndimage import maximum_filter1d

        count, span = len(overs), len(self._overs)
        overs = np.append(self._overs, overs)
        held = maximum_filter1d(overs, span + 1, origin=span // 2)[span:]
        fall = self._release * np.arange(count + 1)
        released = np.maximum.accumulate(np.append(self._reductions[-1], held) + fall) - fall
        reductions = np.append(self._reductions, released[1:])
        self._overs, self._reductions = overs[count:], reductions[count:]
        sums = np.append(0, np.cumsum(reductions))
        return 10 ** ((sums[:count] - sums[self._attack + 1 :]) / (self._attack + 1) / 20)
