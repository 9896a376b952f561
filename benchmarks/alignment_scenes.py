"""Pairs of takes whose true delay is known. The tests of alignment use them too.

Drift is made by soxr, which shares no code with us.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy import signal

RATE = 44_100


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


def _mono(path: Path) -> np.ndarray:
    x, rate = soundfile.read(path, always_2d=True)
    return x[:, 0] if rate == RATE else soxr.resample(x[:, 0], rate, RATE, "VHQ")
