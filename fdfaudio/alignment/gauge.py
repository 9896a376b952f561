"""The delay in one short window, measured against what the two takes are known to share.

A room gives a correlation many peaks, and which is highest depends on the sound. So the gauge can
learn the phase of the whole response from one take to the other. With that taken out, one peak is
left, and it means the same in every window.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment.coherence import TOP, credible, weights
from fdfaudio.alignment.correlation import vertex
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.take import Span, Take

_BAND, _FREEDOM = 32, 16  # bins, and how many of them the window leaves independent
_QUIETEST = 1e-12  # the power of a band that counts as silence, beside the loudest
_CHANCE = 6.0  # what a peak must be, as a multiple of its surroundings
_NEAR, _RIVAL = 16, 0.7  # samples, and a share of the highest peak
_NEWTON_STEPS, _LONGEST_STEP = 4, 0.7  # radians
_LEAST_AGREEMENT, _MOST_ERROR = 0.5, 2.0
_ECHO_WIDTH, _ECHO_MARGIN = 33, 2.0  # the lags that an echo is judged over, and its least power
_LEAST_SIGHT = 0.2


class Reading(NamedTuple):
    frame: float  # of the reference
    delay: float
    error: float  # the standard error, in samples


class Gauge:
    """Until it has learnt a room, it takes one recording for a plain copy of the other."""

    def __init__(self, reference: Take, x: Take, size: int) -> None:
        self.reference, self.x, self.size = reference, x, size
        self.sight = 1.0  # the share of a drift that shows. The rest has been learnt as the room's.
        self._window = np.hanning(size).astype(np.float32)
        self._time = np.arange(size, dtype=np.float32) - (size - 1) / 2
        bins = int(TOP * size / 2) // _BAND * _BAND
        self._omega = (2 * np.pi / size * np.arange(bins, dtype=np.float32)).reshape(-1, _BAND)
        # Two responses, from alternate stretches, so that no window is compared with its own noise.
        self._responses = np.zeros((2, *self._omega.shape), np.complex64)
        self._undo = np.ones_like(self._responses)
        self._heard = 0

    def learn(self, path: Path, frames: np.ndarray) -> None:
        """Take the room's response from these windows alone."""
        self._responses[:], self._heard = 0, 0
        says = [self._hear(self._cross_spectra(path, frame)[0], frame) for frame in frames]
        self._settle()
        self.sight = _sight(np.array(says), frames)

    def read(self, path: Path, frames: Iterable[float]) -> list[Reading]:
        """The delay at each frame. A held note fits many delays: the path says which is meant."""
        found = (self._reading(self._cross_spectra(path, at), path, at, 0.0) for at in frames)
        return [reading for reading in found if reading]

    def seek(self, path: Path, frame: float) -> Reading | None:
        """The delay at a frame, if one stands out near the path. Goes on learning, if it began."""
        spectra = self._cross_spectra(path, frame)
        reading = self._reading(spectra, path, frame, None)
        if reading and self._heard:
            lag = reading.delay - float(path.at(reading.frame))
            self._hear(self._advanced(spectra[0], lag), frame)
            if self._heard.bit_count() <= 2:
                self._settle()
        return reading

    def _cross_spectra(self, path: Path, frame: float) -> np.ndarray:
        """Two of (bands, bins). A band's sum is its coherence, and then that times its time."""
        span = Span(0, self.size).moved(frame - self.size / 2)
        here, there = self.reference.read(span), self.x.along(path, span)
        signals = np.stack([here, there, there * self._time]) * self._window
        spectra = np.fft.rfft(signals)[:, : self._omega.size].reshape(3, -1, _BAND)
        power = (np.abs(spectra[:2]) ** 2).sum(axis=2, keepdims=True)
        level = np.sqrt(power + _QUIETEST * power.max(axis=1, keepdims=True) + 1e-30)
        return spectra[1:] * (spectra[0].conj() / level[0] / level[1])

    def _reading(
        self, spectra: np.ndarray, path: Path, frame: float, lag: float | None
    ) -> Reading | None:
        """From the peak that stands out within a quarter of a window, or else from `lag`."""
        spectra = spectra * self._undo[1 - self._half(frame)]
        if (peak := self._peak(spectra[0])) is not None:
            lag = peak
        if lag is None or not (found := self._climb(self._advanced(spectra, lag))):
            return None
        frame += found.frame
        return found._replace(frame=frame, delay=float(path.at(frame)) + lag + found.delay)

    def _peak(self, cross: np.ndarray) -> float | None:
        """One that is near need only be among the highest. One that is far must stand alone."""
        reach = self.size // 4
        correlation = np.roll(np.fft.irfft(cross.ravel(), self.size), reach)[: 2 * reach + 1]
        peak = int(correlation.argmax())
        high = np.flatnonzero(correlation >= _RIVAL * correlation[peak])
        if len(near := high[np.abs(high - reach) <= _NEAR]):
            peak = int(near[correlation[near].argmax()])
        elif np.abs(high - peak).max(initial=0) > _NEAR:
            return None
        stands_out = correlation[peak] > _CHANCE * correlation.std()
        return vertex(correlation, peak) - reach if stands_out else None

    def _climb(self, spectra: np.ndarray) -> Reading | None:
        """Newton's method on the likelihood. The time and the delay count from the window's."""
        bands, timed = spectra.sum(axis=2, dtype=np.complex128)
        strength = np.abs(spectra[0])
        omega = (strength * self._omega).sum(axis=1) / (strength.sum(axis=1) + 1e-30)
        weight = weights(coherence := credible(bands, _FREEDOM))
        says = weight * coherence * omega**2
        if np.count_nonzero(says) < 2:
            return None
        longest, delay = _LONGEST_STEP * np.sqrt(weight @ coherence / says.sum()), 0.0
        for _ in range(_NEWTON_STEPS):
            pulls = weight * omega * (bands * np.exp(1j * omega * delay)).imag
            delay -= float(np.clip(pulls.sum() / says.sum(), -longest, longest))
        turn = weight * omega**2 * np.exp(1j * omega * delay)
        if (agreement := (turn @ bands).real / says.sum()) < _LEAST_AGREEMENT:
            return None

        # A held note in a room has a phase of its own, so ask too how far each band moves the rest.
        moves = (pulls.sum() - pulls) / (says.sum() - says + 1e-12 * says.sum())
        noise = (weight * omega) ** 2 @ (1 - coherence**2) / (2 * _FREEDOM * says.sum() ** 2)
        error = float(np.sqrt(max(noise, moves @ moves)) / agreement)
        time = np.clip((turn @ timed).real / (turn @ bands).real, *self._time[[0, -1]])
        return Reading(float(time), delay, error) if error < _MOST_ERROR else None

    def _advanced(self, spectra: np.ndarray, lag: float) -> np.ndarray:
        turn = self._omega * np.float32(lag)
        return spectra * (np.cos(turn) + 1j * np.sin(turn))

    def _half(self, frame: float) -> int:
        return int(frame // (2 * self.size)) % 2

    def _hear(self, cross: np.ndarray, frame: float) -> np.ndarray:
        """Add a window to the response, and return how much each band says about the delay."""
        bands = cross.sum(axis=1)
        self._responses[self._half(frame)] += cross * np.abs(bands[:, None]) ** 2
        self._heard += 1
        return credible(bands, _FREEDOM) ** 2 * self._omega[:, -1] ** 2

    def _settle(self) -> None:
        """Keep the lags of each response that stand above its noise, and invert their phase."""
        for response, undo in zip(self._responses, self._undo, strict=True):
            echoes = np.fft.fftshift(np.fft.irfft(response.ravel(), self.size))
            power = np.convolve(echoes**2, np.ones(_ECHO_WIDTH), "same") + 1e-30
            echoes *= (1 - _ECHO_MARGIN * np.median(power) / power).clip(0)
            kept = np.fft.rfft(np.fft.ifftshift(echoes))[: self._omega.size]
            undo[:] = np.exp(-1j * np.angle(kept)).reshape(-1, _BAND)


def _sight(says: np.ndarray, frames: np.ndarray) -> float:
    """A band that sounds at one time only cannot tell a drift from a phase of its own."""
    if len(frames) < 2 or not says.any():
        return 1.0
    time = frames[:, None] - np.average(frames, weights=says.sum(axis=1))
    own_time = time - (says * time).sum(axis=0) / (says.sum(axis=0) + 1e-30)
    return max(_LEAST_SIGHT, float((says * own_time**2).sum() / ((says * time**2).sum() + 1e-30)))
