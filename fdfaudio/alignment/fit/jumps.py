"""Where, to the frame, one run of a path gives way to the next."""

import numpy as np

from fdfaudio.alignment.coarse.gcc_phat import flattened
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.take import Take

_LONGEST = 2**21  # frames that are searched, in 200 MB
_CANCELS = 0.2  # the most that is left of a plain copy, with noise at 7 dB below it


def jump_between(
    reference: Take, x: Take, before: Path, after: Path, start: float, stop: float
) -> float:
    """The frame of the jump: the middle of what was lost, if anything was."""
    span = Span(round(start), round(stop))
    lost = min(max(0, round(float(before.at(start) - after.at(start)))), span.length - 1)
    if span.length > _LONGEST:
        return span.middle
    signals = [reference.read(span), x.along(before, span), x.along(after, span)]
    frames, left = _best_split(np.array(signals, np.float64), lost)
    if left > _CANCELS:  # whitening smears time, but it sees through a room
        frames, _ = _best_split(np.array([*map(flattened, signals)], np.float64), lost)
    return span.start + lost // 2 + frames


def _best_split(signals: np.ndarray, lost: int) -> tuple[int, float]:
    """For how long the second signal is the first, before the third is; and the share left over."""
    heard, ways = signals[0], signals[1:]

    def kept(values: np.ndarray) -> np.ndarray:
        """For each split, the sum of the first row before it and of the second after the loss."""
        first, second = np.cumsum(values, axis=1)
        return first[: -lost or None] + second[-1] - second[lost:]

    explained = kept(heard * ways) ** 2 / (kept(ways**2) + 1e-30)
    best = int(explained.argmax())
    return best, 1 - explained[best] / (kept(np.array([heard, heard]) ** 2)[best] + 1e-30)
