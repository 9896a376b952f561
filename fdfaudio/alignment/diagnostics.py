"""Alignment's error and warning classes, and the messages that its estimators share."""

from collections.abc import Iterator, Sequence

MIN_CONFIDENCE = 0.5  # unrelated recordings stay below 0.4
EXACT = 1 / 3  # the largest standard error of an exact answer: one sample at three sigma


class NoMatchError(ValueError):
    """The recordings are silent or unrelated. `confidence`, from 0 to 1, is the best match's."""

    def __init__(self, reason: str, confidence: float = 0.0) -> None:
        super().__init__(reason)
        self.confidence = confidence


class SyncWarning(UserWarning):
    """The recordings match, but the delay is not known to a sample, or not everywhere."""


def doubts(causes: Sequence[str], error: float, polarity_confidence: float) -> Iterator[str]:
    """The warnings for a standard error in samples with these causes, and for a vague polarity."""
    if error > EXACT:
        samples = f"{error:.1f}" if error < 10 else f"{error:.0f}"
        yield f"{'; and '.join(causes)} (the delay is known only to ± {samples} samples)"
    if polarity_confidence < MIN_CONFIDENCE:
        yield "the polarity cannot be told, and is left as it is"


def format_time(frame: float, rate: float | None) -> str:
    """A frame as minutes:seconds, or as its number if the sample rate is unknown."""
    if rate is None:
        return f"frame {frame:.0f}"
    minutes, seconds = divmod(round(max(0, frame) / rate, 2), 60)
    return f"{minutes:.0f}:{seconds:05.2f}"
