"""Pairs of takes whose true delay is known. The tests of alignment use them too.

Drift is made by soxr, which shares no code with us.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy import ndimage, signal

from fdfaudio.alignment import NoMatchError, SyncWarning, estimate_sync

RATE = 44_100
SNRS_DB = (np.inf, 30, 15, 0)
DRIFTS_PPM = ((0, 0), (2, 30), (30, 200), (200, 2000))


class Scene(NamedTuple):
    """A source as a second recorder hears it: `late` whole samples late, on a clock of its own."""

    ppm: float = 0.0
    late: int = 0
    snr_db: float = np.inf

    def take(self, source: np.ndarray, seed: int = 0) -> np.ndarray:
        moved = np.pad(source, (max(0, self.late), 0))[max(0, -self.late) :]
        return noisy(stretched(moved, self.ppm), self.snr_db, seed)

    def delay_at(self, frames: np.ndarray) -> np.ndarray:
        return (frames + self.late) * (1 + self.ppm / 1e6) - frames


class Trial(NamedTuple):
    name: str
    scene: Scene
    error: float | None  # in samples, at the worse end; None if it was refused
    is_exact: bool = False
    stated: float = 0.0  # the standard error


def sweep(audio: Path, seed: int, each: int = len(DRIFTS_PPM)) -> Iterator[Trial]:
    """Every recording, with every level of noise in both takes, and `each` kinds of drift."""
    random = np.random.default_rng(seed)
    for name, source in recordings(audio).items():
        for snr_db in SNRS_DB:
            for low, high in random.permutation(DRIFTS_PPM)[:each]:
                ppm = random.uniform(low, high) * random.choice([-1, 1])
                scene = Scene(float(ppm), int(random.integers(-5000, 5000)), snr_db)
                yield _tried(name, source, scene)


def _tried(name: str, source: np.ndarray, scene: Scene) -> Trial:
    seed, ends = abs(scene.late), np.array([0, len(source)])
    try:
        with warnings.catch_warnings(action="ignore", category=SyncWarning):
            sync = estimate_sync(noisy(source, scene.snr_db, seed + 1), scene.take(source, seed))
    except NoMatchError:
        return Trial(name, scene, None)
    off = np.abs(sync.delay_at(ends) - scene.delay_at(ends)).max()
    error = np.inf if sync.inverted else off
    return Trial(name, scene, float(error), sync.is_exact, sync.error)


def warped(x: np.ndarray, delay_at: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """With frame n at n + delay_at(n), by a spline through eight times as many samples."""
    frames = sources = np.arange(len(x), dtype=np.float64)
    for _ in range(6):
        sources = frames - delay_at(sources)
    return ndimage.map_coordinates(soxr.resample(x, 1, 8, "VHQ"), [8 * sources])


def stretched(x: np.ndarray, ppm: float) -> np.ndarray:
    return soxr.resample(x, 1e6, 1e6 + ppm, "VHQ") if ppm else x


def noisy(x: np.ndarray, snr_db: float, seed: int = 0) -> np.ndarray:
    return x + np.random.default_rng(seed).standard_normal(x.shape) * x.std() / 10 ** (snr_db / 20)


def residue_db(reference: np.ndarray, y: np.ndarray) -> float:
    """What is left when one is taken from the other."""
    return float(10 * np.log10(np.sum((reference - y) ** 2) / np.sum(reference**2) + 1e-30))


def tune(seconds: float, seed: int = 0) -> np.ndarray:
    """Plucked notes and a hiss of drums, which never repeat."""
    random, sound = np.random.default_rng(seed), np.zeros(round(seconds * RATE) + RATE)
    time = np.arange(RATE // 2) / RATE
    for start in random.integers(0, len(sound) - RATE, round(6 * seconds) + 1):
        phase = 2 * np.pi * 110 * 2 ** (random.integers(36) / 12) * time.astype(np.float32)
        note = sum(np.sin(k * phase + random.uniform(0, 7)) / k for k in range(1, 7))
        hiss = random.standard_normal(len(time)) * np.exp(-40 * time)
        sound[start : start + len(time)] += note * np.exp(-12 * time) + 0.3 * hiss
    sound = signal.sosfilt(signal.butter(12, 15_000, fs=RATE, output="sos"), sound[:-RATE])
    return sound / np.abs(sound).max() / 2


def recordings(audio: Path) -> dict[str, np.ndarray]:
    paths = sorted(path for path in (audio / "recordings").iterdir() if path.suffix != ".txt")
    return {path.stem: _mono(path) for path in paths}


def music(audio: Path, seconds: float = 90) -> np.ndarray:
    """The recordings, one after another."""
    return np.concatenate(list(recordings(audio).values()))[: round(seconds * RATE)]


def speech(audio: Path, seconds: float = 90) -> np.ndarray:
    """An interview of 48 s, and then the same backwards."""
    talk = _mono(audio / "rooms" / "speech.mp3")
    return np.r_[talk, talk[::-1]][: round(seconds * RATE)]


def in_the_room(x: np.ndarray, audio: Path) -> np.ndarray:
    return signal.oaconvolve(x, _mono(audio / "rooms" / "seminar-room-response.wav"))[: len(x)]


def tapes(audio: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """A tape machine's input, its output, and that along the pulses on the other channel."""
    for path in sorted((audio / "tape").glob("*-in.flac")):
        (x, pulses), (y, heard) = (
            soundfile.read(name)[0].T for name in (path, str(path).replace("-in.", "-out."))
        )
        sent, came = (
            signal.find_peaks(fine := soxr.resample(each, 1, 16), fine.max() / 3, distance=5000)[0]
            / 16
            for each in (pulses, heard)
        )
        frames, late = np.arange(len(x)), 16  # pulses: the gap between the heads
        places = frames + np.interp(frames, sent[:-late], came[late:] - sent[:-late])
        by_pulses = ndimage.map_coordinates(soxr.resample(y, 1, 8, "VHQ"), [8 * places])
        yield path.name.partition("-")[0], x, y, by_pulses


def coherence(x: np.ndarray, y: np.ndarray) -> float:
    """The mean from 200 Hz to 6 kHz, in windows of 2048, but for the last 0.2 s."""
    hertz, values = signal.coherence(x[: -RATE // 5], y[: -RATE // 5], RATE, nperseg=2048)
    return float(values[(hertz >= 200) & (hertz <= 6000)].mean())


def _mono(path: Path) -> np.ndarray:
    x, rate = soundfile.read(path, always_2d=True)
    return x[:, 0] if rate == RATE else soxr.resample(x[:, 0], rate, RATE, "VHQ")
