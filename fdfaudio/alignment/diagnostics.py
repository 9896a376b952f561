"""How alignment refuses and warns, and in what words."""

from collections.abc import Sequence

import numpy as np

from fdfaudio.alignment.path import Path

MIN_CONFIDENCE = 0.5  # unrelated recordings stay below 0.4

NOISY = "the recordings are too noisy or too near a steady tone for one peak to stand out"
UNSTEADY = "the delay changes too fast or too often to be followed"
VAGUE = (
    "the shared sound is too brief or too narrow for drift to be measured well, so the ends may be "
    "out; if the takes share a clock, rule drift out (drift=False)"
)
FAINT = "where the sound is faint or narrow, its flutter cannot be followed closely"
POLARITY = "the polarity cannot be told, and is left as it is"
FIRST_ARRIVAL = "it is lined up by the first arrival of each hit, and not by its waveform"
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
        f"the sound repeats, and delays of {delay:.0f} and {other:.0f} samples fit alike; leave "
        "only one, by a limit (max_delay=...) or by comparing part of the reference "
        "(start=..., duration=...)"
    )


def repeats(other: float) -> str:
    return (
        f"the sound repeats: a delay of {other:.0f} samples fits too, and the one that explains "
        "most is taken"
    )


def beyond(delay: float, limit: float) -> str:
    return (
        f"there is no match within {limit:g} samples, but there is one at {delay:.0f}; "
        "raise the limit (max_delay=...)"
    )


def uncertain(causes: Sequence[str], error: float) -> str:
    samples = f"{error:.1f}" if error < 10 else f"{error:.0f}"
    return f"{'; and '.join(causes)} (the delay is known only to ± {samples} samples)"


def echoes(samples: float) -> str:
    return (
        f"the sound arrives by several paths of like strength, up to {samples:.0f} samples from "
        "the one that is taken, or is too near a steady tone to tell them apart"
    )


def wavers(samples: float) -> str:
    wavering = f"the delay wavers by {samples:.1f} samples RMS, as wow and flutter do"
    return f"{wavering}; track=True follows it"


def left_out(name: str, channels: Sequence[int]) -> str:
    return (
        f"channel {' and '.join(str(channel + 1) for channel in channels)} of {name} holds time "
        "code or a steady tone, and is left out of the comparison"
    )


def crooked(track: Path, line: Path, rate: float | None, may_drift: bool) -> str:
    """What a straight line misses, and where."""
    if track.jumps:
        frame, samples = max(track.jumps, key=lambda jump: abs(jump.samples))
        fault = f"it jumps by {samples:+.1f} samples"
    else:
        off = np.abs(track.at(track.frames) - line.at(track.frames))
        frame, fault = max(0, track.frames[off.argmax()]), f"it strays by {off.max():.1f} samples"
    misfit = "no straight line fits the delay" if may_drift else _NOT_LEVEL
    return f"{misfit}: {fault} at {moment(frame, rate)}; track=True follows it"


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
