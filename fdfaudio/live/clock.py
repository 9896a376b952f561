"""Estimating the tempo of a MIDI clock, steadily enough to set a delay time by."""

from collections import deque

import numpy as np

_TICKS_A_BEAT = 24
_LONGEST_TICK_S = 0.25  # after a longer gap the clock has stopped
_STANDARD_ERRORS = 4  # by which the tempo must differ to count as changed


class Clock:
    """Fits a line to the last four beats' ticks, to average out jitter of 1 ms or more."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=4 * _TICKS_A_BEAT)
        self._count = 0

    def tick(self, now: float, bpm: float) -> float | None:
        """Count a tick at `now` seconds. On a beat, return the tempo if it is clearly not `bpm`."""
        if self._times and not 0 <= now - self._times[-1] <= _LONGEST_TICK_S:
            self._times.clear()
            self._count = 0
        self._times.append(now)
        self._count += 1
        if self._count % _TICKS_A_BEAT or now == self._times[0]:
            return None
        times = np.array(self._times) - now
        (tick_s, _), covariance = np.polyfit(np.arange(len(times)), times, 1, cov=True)
        measured = 60 / _TICKS_A_BEAT / tick_s
        margin = max(_STANDARD_ERRORS * measured * np.sqrt(covariance[0, 0]) / tick_s, 0.01)
        if abs(measured - bpm) <= margin:
            return None
        is_whole = abs(measured - round(measured)) < margin
        return float(round(measured, 0 if is_whole else 2))
