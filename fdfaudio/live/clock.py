"""A tempo from MIDI clock, steady enough to set an echo's time by."""

from collections import deque

import numpy as np

_TICKS_A_BEAT = 24
_LONGEST_TICK_S = 0.25  # after a longer gap the clock has stopped
_DOUBT = 4  # standard errors


class Clock:
    """Fits a line to the last four beats' ticks, since each tick is a millisecond or more off."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=4 * _TICKS_A_BEAT)
        self._count = 0

    def tick(self, now: float, bpm: float) -> float | None:
        """The new tempo, on a beat at which the clock has surely left `bpm`."""
        if self._times and not 0 <= now - self._times[-1] <= _LONGEST_TICK_S:
            self._times.clear()
            self._count = 0
        self._times.append(now)
        self._count += 1
        if self._count % _TICKS_A_BEAT or now == self._times[0]:
            return None
        times = np.array(self._times) - now
        (tick_s, _), covariance = np.polyfit(np.arange(len(times)), times, 1, cov=True)
        heard = 60 / _TICKS_A_BEAT / tick_s
        doubt = max(_DOUBT * heard * np.sqrt(covariance[0, 0]) / tick_s, 0.01)
        if abs(heard - bpm) <= doubt:
            return None
        return float(round(heard) if abs(heard - round(heard)) < doubt else round(heard, 2))
