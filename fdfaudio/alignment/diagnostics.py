"""How alignment refuses and warns, and in what words."""

import numpy as np

from fdfaudio.alignment.path import Path

MIN_CONFIDENCE = 0.5
MAX_DRIFT_PPM = 2000

NOISY = (
    "the recordings are related, but too noisy or too near a steady tone for the delay to be "
    "known to a sample"
)
DIFFUSE = "the recordings are related, but so reverberant that no one delay stands out"
UNSTEADY = "the recordings are related, but the delay changes too fast or too often to be followed"
VAGUE = (
    "the recordings are related, but their drift cannot be measured well, so the ends could "
    "be more than a sample out; if they share a clock, rule drift out (--no-drift)"
)
BRIEF = (
    "the shared sound is too brief or too narrow for drift to be measured well, so if the clocks "
    "differ, the ends may be more than a sample out"
)
REPEATS = "the sound repeats, and the delay with the longest overlap is taken"
_NOT_LEVEL = "the takes are meant to share a clock, but the delay changes"


class NoMatchError(ValueError):
    """The recordings cannot be aligned: one is silent, or they have too little in common."""

    def __init__(self, reason: str, confidence: float = 0.0) -> None:
        super().__init__(reason)
        self.confidence = confidence


class SyncWarning(UserWarning):
    """There is a result, but it does not hold everywhere, or not to a sample."""


def unrelated(confidence: float) -> NoMatchError:
    return NoMatchError(
        "no offset stands out, so the recordings are unrelated or only a steady tone "
        f"(confidence {confidence:.2f})",
        confidence,
    )


def alike(delay: float, other: float) -> str:
    return (
        f"the sound repeats, and delays of {delay:.0f} and {other:.0f} samples fit alike; "
        "a limit on the delay (--max-delay) may settle it"
    )


def too_fast(drift: float) -> str:
    return (
        f"the speeds differ by {1e6 * drift:.0f} ppm, and the limit is {MAX_DRIFT_PPM}; "
        "change the speed of one first"
    )


def echoes(samples: float) -> str:
    return (
        f"the sound arrives by several paths of like strength, up to {samples:.0f} samples from "
        "the strongest, which is taken; the polarity is that path's, and the drift is unaffected"
    )


def crooked(track: Path, line: Path, rate: float | None, may_drift: bool) -> str:
    """What a straight line misses, and where."""
    if track.jumps:
        frame, samples = max(track.jumps, key=lambda jump: abs(jump.samples))
        fault = f"it jumps by {samples:+.1f} samples"
    else:
        off = np.abs(track.at(track.frames) - line.at(track.frames))
        frame, fault = track.frames[off.argmax()], f"it strays by {off.max():.1f} samples"
    misfit = "no straight line fits the delay" if may_drift else _NOT_LEVEL
    return f"{misfit}: {fault} at {moment(frame, rate)}; --track follows it"


def guessed(start: float, stop: float, rate: float | None) -> str:
    return (
        f"the delay moves, and from {moment(start, rate)} to {moment(stop, rate)} there is nothing "
        "to measure it on, so the track is a guess there"
    )


def moment(frame: float, rate: float | None) -> str:
    if rate is None:
        return f"frame {frame:.0f}"
    minutes, seconds = divmod(round(max(0, frame) / rate, 2), 60)
    return f"{minutes:.0f}:{seconds:05.2f}"
