"""How the accuracy of a filter is measured, for both the tables and the plots."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

import fdfaudio as fdf
from fdfaudio.design import kaiser_sinc, tone_error
from fdfaudio.filters import FilterLike

RATE = 44_100
LENGTHS = (8, 16, 32)
FRACTIONS = (0.125, 0.375, 0.5)
AUDIBLE_HZ = 20_000
TONES_KHZ = (1, 5, 10, 15, 18, 20)
# Kaiser's β by length where there are no recordings to tune it on.
USUAL_BETAS = {8: 5.0, 16: 6.0, 32: 7.0}

Filters = dict[str, FilterLike]


def kaiser(taps: int, beta: float) -> str:
    return f"kaiser{taps}:{beta}"


def contenders(betas: dict[int, float]) -> Filters:
    filters: Filters = {"linear": "linear", "closed-form": "closed-form"}
    for taps, beta in betas.items():
        filters[f"Lagrange {taps}"] = f"lagrange{taps}"
        filters[f"Kaiser {taps}"] = kaiser(taps, beta)
        filters[f"hinf{taps}"] = f"hinf{taps}"
    return filters | {"transparent": "transparent"}


def decibels(power: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-30))


class Recording(NamedTuple):
    """A clip with silence around it, and the audible part of its spectrum."""

    x: np.ndarray
    theta: np.ndarray
    spectrum: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "Recording":
        audio, rate = fdf.files.read(path)
        clip = audio[: 2**17, 0]
        clip = clip * signal.windows.tukey(len(clip), 0.02)
        x = np.pad(clip, (64, fft.next_fast_len(len(clip) + 128, real=True) - len(clip) - 64))
        hz = fft.rfftfreq(len(x), 1 / rate)
        audible = hz < AUDIBLE_HZ
        return cls(x, 2 * np.pi * hz[audible] / rate, fft.rfft(x)[audible])

    def error(self, y: np.ndarray, delay: float) -> float:
        """The power of y's difference from an exact band-limited shift, over the clip's own."""
        exact = self.spectrum * np.exp(-1j * self.theta * delay)
        return np.sum(abs(fft.rfft(y)[: len(exact)] - exact) ** 2) / np.sum(abs(exact) ** 2)


def read_recordings(folder: Path) -> list[Recording]:
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".wav", ".flac"))
    return [Recording.read(path) for path in paths]


def centred_snr(recordings: list[Recording], filter: FilterLike) -> np.ndarray:
    """Each recording's signal-to-error ratio, with the error's power averaged over FRACTIONS."""
    errors = [[r.error(fdf.delay(r.x, d, filter), d) for d in FRACTIONS] for r in recordings]
    return -decibels(np.mean(errors, axis=1))


def causal_snr(recordings: list[Recording], filter: FilterLike, delay: float) -> np.ndarray:
    """The same for one delay in a stream, which cannot look ahead."""
    played = (fdf.DelayLine(delay, filter=filter).process(r.x, delay) for r in recordings)
    return -decibels(np.array([r.error(y, delay) for r, y in zip(recordings, played, strict=True)]))


def best_beta(recordings: list[Recording], taps: int) -> float:
    """The β with the best median on these very recordings, which favours Kaiser."""

    def median(beta: float) -> float:
        return np.median(centred_snr(recordings, kaiser(taps, beta)))

    coarse = max(np.arange(2.0, 13), key=median)
    return float(max(coarse + np.arange(-0.5, 0.75, 0.25), key=median))


def error_by_frequency(filter: FilterLike, hz: np.ndarray) -> np.ndarray:
    return tone_error(filter, 2 * np.pi * hz / RATE)


class UnplayedKaiser(NamedTuple):
    """A Kaiser sinc too long for a table. Its errors follow from its exact taps."""

    taps: int
    beta: float

    def _error(self, fraction: float, theta: np.ndarray) -> np.ndarray:
        delay = self.taps / 2 - 1 + fraction
        _, response = signal.freqz(kaiser_sinc(delay, self.taps, self.beta), worN=theta)
        return abs(response - np.exp(-1j * theta * delay)) ** 2

    def error_by_frequency(self, hz: np.ndarray) -> np.ndarray:
        errors = [self._error(d, 2 * np.pi * hz / RATE) for d in np.arange(1, 64) / 64]
        return decibels(np.max(errors, axis=0))

    def centred_snr(self, recordings: list[Recording]) -> np.ndarray:
        errors = [
            [np.average(self._error(d, r.theta), weights=abs(r.spectrum) ** 2) for d in FRACTIONS]
            for r in recordings
        ]
        return -decibels(np.mean(errors, axis=1))


def moving_error(filter: FilterLike, hz: np.ndarray) -> np.ndarray:
    """The RMS error in dB on each float32 sine, under a delay that sweeps through all fractions."""
    n, omega = np.arange(2**14)[:, None], 2 * np.pi * hz / RATE
    delay = 300 + 200 * np.sin(0.0002 * n)
    y = fdf.DelayLine(500, len(hz), filter).process(np.sin(omega * n).astype(np.float32), delay)
    exact = np.sin(omega * (n - delay))
    return decibels(np.sum((y - exact)[600:] ** 2, axis=0) / np.sum(exact[600:] ** 2, axis=0))


def glide_spectrum(filter: FilterLike, hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A float32 sine through a delay that grows steadily. It should come out as one lower sine."""
    n = np.arange(2**16 + 256)
    x = np.sin(2 * np.pi * hz / RATE * n).astype(np.float32)
    y = fdf.DelayLine(1024, filter=filter).process(x, 64 + 0.0103 * n)[256:]
    power = abs(fft.rfft(y * signal.windows.kaiser(len(y), 22))) ** 2
    return fft.rfftfreq(len(y), 1 / RATE), decibels(power / power.max())


def strongest_sideband(filter: FilterLike, hz: float) -> float:
    frequency, level = glide_spectrum(filter, hz)
    return level[abs(frequency - frequency[level.argmax()]) > 20].max()


OVERSAMPLING = 64


def aliased_signals() -> dict[str, np.ndarray]:
    """Analog signals on a fine grid. They are sampled with no anti-aliasing filter."""
    t = np.arange(2**14 * OVERSAMPLING) / OVERSAMPLING
    pole = np.exp(-0.1 / OVERSAMPLING)
    once = signal.lfilter([1], [1, -pole], np.random.default_rng(0).standard_normal(len(t)))
    return {
        "noise, one pole": once,
        "noise, two poles": signal.lfilter([1], [1, -pole], once),
        "sawtooth, 440 Hz": signal.sawtooth(2 * np.pi * 440 / RATE * t),
    }


def aliased_error(filter: FilterLike, analog: np.ndarray) -> np.ndarray:
    """The error of a half-sample delay, against samples of the delayed analog signal."""
    exact = np.roll(analog, OVERSAMPLING // 2)[::OVERSAMPLING]
    return (fdf.delay(analog[::OVERSAMPLING], 0.5, filter) - exact)[64:-64]
