"""Hard pairs of takes, drawn at random, and how each answer stands to the truth."""

import io
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy import signal

from fdfaudio.alignment import NoMatchError, SyncWarning, estimate_sync
from support import alignment_scenes as scenes
from support.alignment_scenes import RATE, Scene, noisy

FILM_SPEEDS = (25 / 24, 25 / 24 * 1.001, 1.001)
VERDICTS = ("right", "uncertain", "refused", "wrong")


class Pair(NamedTuple):
    reference: np.ndarray
    x: np.ndarray  # before it is moved to a clock of its own
    wander: Callable[[np.ndarray], np.ndarray] = np.zeros_like
    speed: float = 1.0
    track: bool = False


class Outcome(NamedTuple):
    kind: str
    verdict: str
    off: float = np.nan  # samples from the truth, at the worst place
    error: float = np.nan  # as stated
    covered: float = 0.0  # whether that is within two errors; for a track, the share of it that is
    words: str = ""


def reverberant(x, random, decay_s, direct_db):
    """Through a direct path and a tail of noise, which has so much less energy."""
    time = np.arange(round(decay_s * RATE)) / RATE
    room = random.standard_normal(len(time)) * 10 ** (-3 * time / decay_s) * (time > 0.003)
    room *= 10 ** (-direct_db / 20) / np.linalg.norm(room)
    room[0] = 1
    return signal.oaconvolve(x, room)[: len(x)]


def wow_and_flutter(random, share):
    """A delay whose speed wavers by this share RMS, at a record's and a tape machine's rates."""
    omega = 2 * np.pi * np.array([0.55, 3, 8, 27]) * random.uniform(0.8, 1.25, 4) / RATE
    phase, size = random.uniform(0, 7, 4), share / np.sqrt(2) / omega
    return lambda frames: np.sin(np.multiply.outer(frames, omega) + phase) @ size


def coded(x, format, subtype, level):
    rate, file = 48_000 if subtype == "OPUS" else RATE, io.BytesIO()
    x = soxr.resample(x / np.abs(x).max() / 2, RATE, rate, "VHQ")
    with soundfile.SoundFile(file, "w", rate, 1, subtype, None, format, True, level) as sound:
        for start in range(0, len(x), rate):
            sound.write(x[start : start + rate])
    file.seek(0)
    return soxr.resample(soundfile.read(file)[0], rate, RATE, "VHQ")


class Maker:
    """Each method but the first two makes a pair of one kind."""

    def __init__(self, audio: Path) -> None:
        self.music, self.speech = scenes.music(audio), scenes.speech(audio)
        self.random = np.random.default_rng()

    def some(self, source=None, seconds=None):
        source = (self.music, self.speech)[self.random.integers(2)] if source is None else source
        length = round((seconds or self.random.uniform(6, 14)) * RATE)
        part = source[self.random.integers(len(source) - length) :][:length]
        return part / part.std()

    def repeats(self):
        """A passage comes twice, and the take has talk over one of its playings."""
        passage, gap = self.some(seconds=5), np.zeros(self.random.integers(RATE, 5 * RATE))
        playings = [
            passage,
            passage + self.some(self.speech[::-1], 5) * self.random.uniform(0.5, 2),
        ]
        first, second = playings[:: self.random.choice([-1, 1])]
        return Pair(np.r_[passage, gap, passage], np.r_[first, gap, second])

    def talk(self):
        """A dub: the same music, up to 20 dB below other dialogue in each."""
        music, half = self.some(self.music), len(self.speech) // 2
        gain, seconds = 10 ** self.random.uniform(0, 1), len(music) / RATE
        talks = (
            self.some(part, seconds) for part in (self.speech[:half], self.speech[-half // 2 :])
        )
        return Pair(*(music + gain * talk for talk in talks))

    def reverberation(self):
        source, uniform = self.some(), self.random.uniform
        return Pair(source, reverberant(source, self.random, uniform(0.3, 2), uniform(-35, 5)))

    def flutter(self, track=False):
        source, wander = self.some(), wow_and_flutter(self.random, self.random.uniform(2e-4, 2e-3))
        return Pair(source, scenes.warped(source, wander), wander, track=track)

    def tracked_flutter(self):
        return self.flutter(track=True)

    def lossy_codecs(self):
        """Opus stays above 50 kbit/s: its speech coder itself moves the sound by two samples."""
        codecs = [("MP3", "MPEG_LAYER_III", 0.97), ("OGG", "VORBIS", 1), ("OGG", "OPUS", 0.8)]
        source, (*codec, hardest) = self.some(), codecs[self.random.integers(3)]
        return Pair(source, coded(source, *codec, self.random.uniform(0.7, hardest)))

    def film_speeds(self):
        source, speed = self.some(), self.random.choice(FILM_SPEEDS) ** self.random.choice([-1, 1])
        return Pair(source, source, speed=speed)


KINDS = [name for name in vars(Maker) if not name.startswith("_") and name != "some"]


def trials(audio: Path, seed: int, each: int, kinds=KINDS) -> Iterator[Outcome]:
    """Every pair also gets an offset, a drift, a polarity and noise at 15 to 50 dB."""
    maker = Maker(audio)
    for kind in kinds:
        for number in range(each):
            maker.random = random = np.random.default_rng([seed, KINDS.index(kind), number])
            pair = getattr(maker, kind)()
            ppm = 1e6 * (pair.speed - 1) + random.choice([0, random.uniform(-100, 100)])
            scene = Scene(ppm, int(random.integers(-RATE, RATE)), random.uniform(15, 50))
            yield _judged(kind, pair, scene, bool(random.random() < 0.25))


def _judged(kind: str, pair: Pair, scene: Scene, inverted: bool) -> Outcome:
    x = scene.take(-pair.x if inverted else pair.x, 1)
    try:
        with warnings.catch_warnings(action="ignore", category=SyncWarning):
            sync = estimate_sync(noisy(pair.reference, 50, 2), x, track=pair.track)
    except NoMatchError as error:
        return Outcome(kind, "refused", words=str(error))
    frames = np.linspace(*sync.overlap, 1000)
    heard = frames + pair.wander(frames)
    off = np.abs(sync.delay_at(frames) - (scene.delay_at(heard) + heard - frames))
    worst = float(np.quantile(off, 0.95) if pair.track else off.max())
    is_turned = sync.inverted != inverted and sync.polarity_confidence >= 0.5
    if is_turned and sync.is_exact:
        verdict = "wrong"
    else:
        verdict = "uncertain" if not sync.is_exact else "right" if worst < 1 else "wrong"
    covered = np.mean(off <= 2 * sync.error) if pair.track else worst <= 2 * sync.error
    return Outcome(kind, verdict, worst, sync.error, float(covered), "; ".join(sync.caveats))
