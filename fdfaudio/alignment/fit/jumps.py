"""Locating a jump of the delay to the frame, by least-squares change-point detection."""

import numpy as np

from fdfaudio.alignment.coarse.gcc_phat import whitened
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.take import Take

_LONGEST = 2**21  # frames that are searched, in 200 MB
_CANCELS = 0.2  # the residual power of a plain copy, with noise 7 dB below it


def jump_between(
    reference: Take, x: Take, before: Path, after: Path, start: float, stop: float
) -> float:
    """The frame from `start` to `stop` where one path gives way to the next: a dropout's middle."""
    span = Span(round(start), round(stop))
    lost = min(max(0, round(float(before.at(start) - after.at(start)))), span.length - 1)
    if span.length > _LONGEST:
        return span.middle
    signals = [reference.read(span), x.along(before, span), x.along(after, span)]
    frames, left = _best_split(np.array(signals, np.float64), lost)
    if left > _CANCELS:  # whitening smears time, but removes a room's colouring
        frames, _ = _best_split(np.array([*map(whitened, signals)], np.float64), lost)
    return span.start + lost // 2 + frames


def _best_split(signals: np.ndarray, lost: int) -> tuple[int, float]:
    """Where `signals[0]` stops matching `[1]` and starts matching `[2]`, and the residual power."""
    target, sides = signals[0], signals[1:]

    def kept(values: np.ndarray) -> np.ndarray:
        """For each split, the sum of the first row before it and of the second after the loss."""
        first, second = np.cumsum(values, axis=1)
        return first[: -lost or None] + second[-1] - second[lost:]

    explained = kept(target * sides) ** 2 / (kept(sides**2) + 1e-30)
    best = int(explained.argmax())
    return best, 1 - explained[best] / (kept(np.array([target, target]) ** 2)[best] + 1e-30)
