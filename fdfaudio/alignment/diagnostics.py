"""Alignment's error and warning classes, and the messages that its estimators share."""

from collections.abc import Sequence

MIN_CONFIDENCE = 0.5  # unrelated recordings stay below 0.4
POLARITY = "the polarity cannot be told, and is left as it is"


class NoMatchError(ValueError):
    """The recordings are silent or unrelated. `confidence`, from 0 to 1, is the best match's."""

    def __init__(self, reason: str, confidence: float = 0.0) -> None:
        super().__init__(reason)
        self.confidence = confidence


class SyncWarning(UserWarning):
    """The recordings match, but the delay is not known to a sample, or not everywhere."""


def uncertain(causes: Sequence[str], error: float) -> str:
    samples = f"{error:.1f}" if error < 10 else f"{error:.0f}"
    return f"{'; and '.join(causes)} (the delay is known only to ± {samples} samples)"


def format_time(frame: float, rate: float | None) -> str:
    """A frame as minutes:seconds, or as its number if the sample rate is unknown."""
    if rate is None:
        return f"frame {frame:.0f}"
    minutes, seconds = divmod(round(max(0, frame) / rate, 2), 60)
    return f"{minutes:.0f}:{seconds:05.2f}"
