"""The delay in one short window, from the phase of the cross-spectrum.

A room gives a correlation many peaks, and which is highest depends on the sound. So the phase
response between the takes can be estimated and equalised. That leaves one peak, which stands for
the same acoustic path in every window.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdfaudio.alignment import spectra
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.peaks import NEWTON_STEPS, OVERSAMPLING, RIVAL, parabolic_peak, thinned
from fdfaudio.alignment.spectra import gated_coherence, irfft, phasors, rfft, weights
from fdfaudio.alignment.take import Take

WINDOW = 2**14  # frames, which hold most of a room's response; fewer for a short or wavering take
NEAR = 16  # samples from a path, within which a peak is taken for the one that was expected
MANY_WINDOWS = 96  # windows, whose mean is known to a tenth of their scatter

_BAND = 32  # bins: enough to judge a coherence by
_FREEDOM = _BAND // 2  # independent bins in a band
_WIDENING = 1.5  # of the steps from an end, where a jump would otherwise go unseen
_CHANCE = 6.0  # times its surroundings, which a peak of noise reaches in one window of 10**5
_LONGEST_STEP = 0.7  # radians, within which a peak is still shaped like a parabola
_MOST_ERROR = 2.0  # samples. A less precise reading may be a whole cycle out.
_ROOM_GAIN = 1.02  # how much more than a plain copy a room must explain, so that a copy stays one
_MIN_VISIBILITY = 0.2  # so that an error of the drift is magnified five times at most


class Reading(NamedTuple):
    frame: float  # of the reference
    delay: float
    error: float  # the standard error, in samples


class DelayMeter:
    """Measures delays in windows of `size` frames. It equalises a room if it `may_learn_room`."""

    def __init__(self, reference: Take, x: Take, size: int, may_learn_room: bool) -> None:
        self.reference, self.x, self.size = reference, x, size
        self._may_learn_room = may_learn_room
        self.visibility = 1.0  # the share of a drift that the equaliser does not absorb
        self._window = np.hanning(size).astype(np.float32)
        self._time = np.arange(size, dtype=np.float32) - (size - 1) / 2
        bins = int(spectra.BAND_LIMIT * size / 2) // _BAND * _BAND
        self._omega = (2 * np.pi / size * np.arange(bins, dtype=np.float32)).reshape(-1, _BAND)
        # Two responses, from alternate stretches, so that no window is equalised by its own noise.
        self._responses = np.zeros((2, *self._omega.shape), np.complex64)
        self._equalisers = np.ones_like(self._responses)
        self._count = 0
        self._kept: dict[tuple[Path, float], np.ndarray] = {}  # the windows that were last learnt

    def windows(self, span: Span, step: int = 0) -> np.ndarray:
        """Window centres that fill a span: about `step` frames apart, and closer at its ends."""
        room, half = span.length - self.size, self.size // 2
        if room < 0:
            return np.empty(0)
        step = max(step, half)
        ends = half * np.cumsum(_WIDENING ** np.arange(math.log(step / half, _WIDENING)))
        ends = ends[ends < room / 2]
        places = np.r_[np.linspace(0, room, round(room / step) + 1), ends, room - ends]
        return np.unique(places.round()) + span.start + half

    def learn(self, path: Path, frames: np.ndarray) -> None:
        """Estimate the response between the takes anew, from the windows at these frames."""
        self._responses[:], self._count = 0, 0
        self._kept = {(path, frame): self._cross_spectra(path, frame) for frame in frames}
        info = [self._accumulate(self._kept[path, frame][0], frame) for frame in frames]
        is_room = self._update_equaliser()
        self.visibility = _drift_visibility(np.array(info), frames) if is_room else 1.0

    def read(self, path: Path, frames: Iterable[float]) -> list[Reading]:
        """The delay at each frame. A held note fits many delays: the path says which is meant."""
        found = (self._reading(self._cross_spectra(path, at), path, at, 0.0) for at in frames)
        return [reading for reading in found if reading]

    def search_near(self, path: Path, frame: float) -> Reading | None:
        """The delay at a frame, if a peak stands out near the path. Also updates the response."""
        crosses = self._cross_spectra(path, frame)
        reading = self._reading(crosses, path, frame, None)
        if reading:
            lag = reading.delay - float(path.at(reading.frame))
            self._accumulate(self._advanced(crosses[0], lag), frame)
            if self._count.bit_count() <= 2:
                self._update_equaliser()
        return reading

    def agreement(self, path: Path, frames: np.ndarray) -> float:
        """The share of these windows that peak on the path, when equalised by the other windows."""
        self.learn(path, frames)
        lags = (self._peak(self._cross_spectra(path, at)[0] * self._equaliser(at)) for at in frames)
        return float(np.mean([lag is not None and abs(lag) < 2 for lag in lags]))

    def similarity(self, path: Path, frame: float) -> float:
        bands = self._cross_spectra(path, frame)[0].sum(axis=1)
        return -np.log1p(-spectra.MAX_COHERENCE * gated_coherence(bands, _FREEDOM) ** 2).sum()

    def _cross_spectra(self, path: Path, frame: float) -> np.ndarray:
        """The normalised cross-spectrum as (bands, bins), and the same weighted by time."""
        if (kept := self._kept.get((path, frame))) is not None:
            return kept
        span = Span(0, self.size).moved(frame - self.size / 2)
        here, there = self.reference.read(span), self.x.along(path, span)
        signals = np.stack([here, there, there * self._time]) * self._window
        bins = rfft(signals)[:, : self._omega.size].reshape(3, -1, _BAND)
        power = (np.abs(bins[:2]) ** 2).sum(axis=2, keepdims=True)
        level = np.sqrt(power + 1e-12 * power.max(axis=1, keepdims=True) + 1e-30)
        return bins[1:] * (bins[0].conj() / level[0] / level[1])

    def _reading(
        self, crosses: np.ndarray, path: Path, frame: float, lag: float | None
    ) -> Reading | None:
        """Refine the peak that stands out within a quarter of a window, or else `lag`."""
        crosses = crosses * self._equaliser(frame)
        if (peak := self._peak(crosses[0])) is not None:
            lag = peak
        if lag is None or not (found := self._newton(self._advanced(crosses, lag))):
            return None
        frame += found.frame
        return found._replace(frame=frame, delay=float(path.at(frame)) + lag + found.delay)

    def _peak(self, cross: np.ndarray) -> float | None:
        """The peak's lag. Near the path it need only be high; elsewhere it must be unrivalled."""
        reach = self.size // 4
        correlation = np.roll(irfft(cross.ravel(), self.size), reach)[: 2 * reach + 1]
        peak = int(correlation.argmax())
        high = np.flatnonzero(correlation >= RIVAL * correlation[peak])
        if len(near := high[np.abs(high - reach) <= NEAR]):
            peak = int(near[correlation[near].argmax()])
        elif np.abs(high - peak).max(initial=0) > NEAR:
            return None
        stands_out = correlation[peak] > _CHANCE * correlation.std()
        return parabolic_peak(correlation, peak) - reach if stands_out else None

    def _newton(self, crosses: np.ndarray) -> Reading | None:
        """Newton's method on the likelihood. The time and the delay are relative to the window."""
        bands, timed = crosses.sum(axis=2, dtype=np.complex128)
        strength = np.abs(crosses[0])
        omega = (strength * self._omega).sum(axis=1) / (strength.sum(axis=1) + 1e-30)
        weight = weights(coherence := gated_coherence(bands, _FREEDOM))
        info = weight * coherence * omega**2
        if np.count_nonzero(info) < 2:
            return None
        longest, delay = _LONGEST_STEP * np.sqrt(weight @ coherence / info.sum()), 0.0
        for _ in range(NEWTON_STEPS):
            gradients = weight * omega * (bands * np.exp(1j * omega * delay)).imag
            delay -= float(np.clip(gradients.sum() / info.sum(), -longest, longest))
        turn = weight * omega**2 * np.exp(1j * omega * delay)
        if (agreement := (turn @ bands).real / info.sum()) < RIVAL**2:
            return None

        # A held note in a room has its own phase, so also estimate the error by a jackknife.
        moves = (gradients.sum() - gradients) / (info.sum() - info + 1e-12 * info.sum())
        noise = (weight * omega) ** 2 @ (1 - coherence**2) / (2 * _FREEDOM * info.sum() ** 2)
        error = float(np.sqrt(max(noise, moves @ moves)) / agreement)
        time = np.clip((turn @ timed).real / (turn @ bands).real, *self._time[[0, -1]])
        return Reading(float(time), delay, error) if error < _MOST_ERROR else None

    def _advanced(self, crosses: np.ndarray, lag: float) -> np.ndarray:
        return crosses * phasors(self._omega * np.float32(lag))

    def _half(self, frame: float) -> int:
        return int(frame // (2 * self.size)) % 2

    def _equaliser(self, frame: float) -> np.ndarray:
        return self._equalisers[1 - self._half(frame)]

    def _accumulate(self, cross: np.ndarray, frame: float) -> np.ndarray:
        """Add a window to the response, and return each band's information about the delay."""
        bands = cross.sum(axis=1)
        self._responses[self._half(frame)] += cross * np.abs(bands[:, None]) ** 2
        self._count += 1
        return gated_coherence(bands, _FREEDOM) ** 2 * self._omega[:, -1] ** 2

    def _update_equaliser(self) -> bool:
        """Equalise a pure delay, or a room if that cross-validates better. True for a room."""
        copy = self._plain_phase(self._responses.sum(axis=0))
        self._equalisers[:] = copy.conj()
        if not self._may_learn_room:
            return False
        rooms = np.array([self._room_phase(response) for response in self._responses])
        as_room = np.vdot(rooms[::-1], self._responses).real
        if is_room := as_room > _ROOM_GAIN * np.vdot(copy, self._responses.sum(axis=0)).real:
            self._equalisers[:] = rooms.conj()
        return bool(is_room)

    def _plain_phase(self, response: np.ndarray) -> np.ndarray:
        """The phase response of the strongest single delay near the path."""
        echoes = irfft(response.ravel(), OVERSAMPLING * self.size)
        near = np.roll(echoes, OVERSAMPLING * NEAR)[: 2 * OVERSAMPLING * NEAR + 1]
        peak = int(np.abs(near).argmax()) if near.any() else OVERSAMPLING * NEAR
        lag = parabolic_peak(np.abs(near), peak) / OVERSAMPLING - NEAR
        return phasors(-np.float32(lag) * self._omega) * (-1 if near[peak] < 0 else 1)

    def _room_phase(self, response: np.ndarray) -> np.ndarray:
        """The phase response of all the echoes that stand above the noise."""
        echoes = np.fft.fftshift(irfft(response.ravel(), self.size))
        power = np.convolve(echoes**2, np.ones(2 * NEAR + 1), "same") + 1e-30
        echoes *= (1 - np.median(power) / (RIVAL**2 * power)).clip(0)
        kept = rfft(np.fft.ifftshift(echoes))[: self._omega.size]
        return phasors(np.angle(kept)).reshape(-1, _BAND)


def similarity(reference: Take, x: Take, path: Path, span: Span) -> np.ndarray:
    """The log-likelihood that the takes match along a path, in windows all over a span."""
    meter = DelayMeter(reference, x, WINDOW, may_learn_room=False)
    frames = thinned(np.arange(span.start + WINDOW // 4, span.stop, WINDOW // 2), 2 * MANY_WINDOWS)
    return np.array([meter.similarity(path, frame) for frame in frames] or [0.0])


def _drift_visibility(info: np.ndarray, frames: np.ndarray) -> float:
    """The share of a drift that equalising leaves. A band that sounds only once shows none."""
    if len(frames) < 2 or not info.any():
        return 1.0
    time = frames[:, None] - np.average(frames, weights=info.sum(axis=1))
    own_time = time - (info * time).sum(axis=0) / (info.sum(axis=0) + 1e-30)
    share = (info * own_time**2).sum() / ((info * time**2).sum() + 1e-30)
    return max(_MIN_VISIBILITY, float(share))
