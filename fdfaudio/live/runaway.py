"""Detecting feedback from the output to the input, and telling it from loud playing.

A loop is suspected when the sound keeps passing full scale, and the input is a copy of earlier
output. A held note can look like that too. So the output is then silenced for a moment, and it is a
loop only if the input falls silent with it.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from fdfaudio.live.capture import CaptureRing
from fdfaudio.live.worker import Worker

_REASON = (
    "the input is muted, because the output was feeding it and ran away: a microphone hears the "
    "speakers, or a cable or another program returns the output"
)
LONGEST_LAG_S = 0.5  # from the output round to the input
COMPARED_S = 1.0

_OVERLOADS, _WITHIN_S = 5, 30.0  # so many polls must find an overload before anything is suspected
_MIN_CORRELATION = 0.95
_FADED = 0.8  # an input whose last quarter is below this share of its level is a note
_TEST_S = 0.25  # besides the device's latency
_LEVEL_S = 0.03  # the stretch over which the input's level is taken
_FALL = 0.25  # -12 dB, which a room's reverberation has lost by then
_FIRST_REST_S, _LONGEST_REST_S = 10.0, 80.0  # after a test that found no loop


class RunawayGuard(Worker):
    """Calls `on_loop` with the reason when it has confirmed runaway feedback."""

    interval_s = 0.1

    def __init__(
        self, ring: CaptureRing, latency_s: Callable[[], float], on_loop: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._shared, self._ring, self._rate = ring.shared, ring, ring.sample_rate
        self._latency_s, self._on_loop = latency_s, on_loop
        self._overloads: deque[int] = deque(maxlen=_OVERLOADS)
        self._seen = self._overs = self._rests_until = 0
        self._rest_s = _FIRST_REST_S

    def poll(self) -> None:
        shared, now = self._shared, int(self._shared.frames)
        if not self._has_overloaded(now) or shared.inlet.mute:
            return
        self._overloads.append(now)
        is_lasting = len(self._overloads) == _OVERLOADS
        if not is_lasting or now - self._overloads[0] > _WITHIN_S * self._rate:
            return
        y, x = self._latest(COMPARED_S + LONGEST_LAG_S)
        lags = range(int(shared.last_block), self._frames(LONGEST_LAG_S))
        if now < self._rests_until or not is_echo_of(x, y, lags):
            return
        try:
            shared.level = 0
            if self._falls_silent():
                self._overloads.clear()
                self._rest_s = _FIRST_REST_S
                self._on_loop(_REASON)
            else:
                self._rests_until = now + self._frames(self._rest_s)
                self._rest_s = min(2 * self._rest_s, _LONGEST_REST_S)
        finally:
            shared.level = 1

    def _has_overloaded(self, now: int) -> bool:
        """Whether the limiter has acted since the last poll, or the input came in clipped."""
        x = self._latest(min((now - self._seen) / self._rate, COMPARED_S))[1]
        overs, self._overs, self._seen = self._overs, int(self._shared.limiter.overs), now
        is_flat = (abs(x[2:]) > 0.99) & (x[2:] == x[1:-1]) & (x[2:] == x[:-2])
        return self._overs > overs or bool(is_flat.any())

    def _falls_silent(self) -> bool:
        before = _level(self._latest(self.interval_s)[1]).max()
        end = self._shared.frames + self._frames(_TEST_S + self._latency_s())
        while self._shared.frames < end and not self._stopping.wait(0.01):
            pass
        return bool(_level(self._latest(_LEVEL_S)[1]).max() < _FALL * before)

    def _latest(self, seconds: float) -> list[np.ndarray]:
        """The most recent output and input."""
        now = int(self._shared.frames)
        tracks = self._ring.read(now - self._frames(seconds), now).astype(float)
        return np.hsplit(np.nan_to_num(tracks, posinf=0, neginf=0), [self._ring.outputs])

    def _frames(self, seconds: float) -> int:
        return math.ceil(seconds * self._rate)


def is_echo_of(x: np.ndarray, y: np.ndarray, lags: range) -> bool:
    """Whether input x correlates with output y at one of `lags`, no less than at lag 0.

    Ordinary playing correlates best at lag 0, through the dry signal, and may fade.
    """
    x = x[lags.stop :, _level(x).argmax()]
    if not lags or _level(x[-len(x) // 4 :]) < _FADED * _level(x):
        return False
    size = 1 << len(y).bit_length()
    spectrum = np.fft.rfft(x, size).conj()
    for output in y.T:
        products = np.fft.irfft(np.fft.rfft(output, size) * spectrum, size)[: lags.stop + 1]
        energies = np.cumsum(np.append(0, output**2))
        energies = (energies[len(x) :] - energies[: -len(x)]) * (x @ x)
        correlation = (abs(products) / np.sqrt(energies + 1e-9))[::-1]  # by lag
        if correlation[lags.start :].max() > max(_MIN_CORRELATION, correlation[0] - 0.01):
            return True
    return False


def _level(x: np.ndarray) -> np.ndarray:
    """The RMS of each channel, with its DC: a loop that stays in the computer may be all DC."""
    return np.sqrt(np.mean(x**2, axis=0))
