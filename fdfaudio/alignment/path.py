"""Ranges of frames, and a delay as a function of time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

_MIN_LOSS = 8  # samples. A shorter dropout sounds better repeated than silent.


class Span(NamedTuple):
    start: int
    stop: int

    @property
    def length(self) -> int:
        return max(0, self.stop - self.start)

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2

    def within(self, other: "Span") -> "Span":
        start = max(self.start, other.start)
        return Span(start, max(start, min(self.stop, other.stop)))

    def moved(self, frames: float) -> "Span":
        return Span(self.start + round(frames), self.stop + round(frames))

    def widened(self, frames: int) -> "Span":
        return Span(self.start - frames, self.stop + frames)

    def around(self, frame: float, length: int) -> "Span":
        """The part of at most `length` frames that is most nearly centred on `frame`."""
        start = max(self.start, min(round(frame) - length // 2, self.stop - length))
        return Span(start, min(self.stop, start + length))

    def pieces(self, length: int, overlap: int = 0) -> Iterator["Span"]:
        for start in range(self.start, max(self.start + 1, self.stop - overlap), length):
            yield Span(start, min(self.stop, start + length + overlap))


class Jump(NamedTuple):
    frame: float  # of the reference
    samples: float  # negative where the recording lost samples


@dataclass(frozen=True, eq=False)
class Path:
    """A delay over time: frame n of the reference is at n + path.at(n) in the recording.

    The delay is a constant drift plus `offsets`, which are interpolated linearly between `frames`
    and held beyond the first and the last. Two offsets at one frame make a jump.
    """

    drift: float  # samples of delay per frame
    frames: np.ndarray
    offsets: np.ndarray

    @classmethod
    def line(cls, frame: float, delay: float, drift: float = 0.0) -> Self:
        """The straight line with this delay at this frame."""
        return cls(drift, np.zeros(1), np.array([delay - drift * frame]))

    @property
    def is_straight(self) -> bool:
        return len(self.frames) == 1

    @property
    def is_bent(self) -> bool:
        """Whether the delay curves, as opposed to straight runs with jumps between them."""
        return len(self.frames) > 4 * (1 + len(self.jumps))

    @property
    def jumps(self) -> list[Jump]:
        steps = np.diff(self.offsets)
        at = np.flatnonzero(np.diff(self.frames) == 0)
        return [Jump(float(self.frames[k]), float(steps[k])) for k in at]

    @property
    def losses(self) -> list[tuple[int, int]]:
        """The ranges of the reference's frames that the recording dropped."""
        jumps = [jump for jump in self.jumps if jump.samples < -_MIN_LOSS]
        return [(round(at + lost / 2), round(at - lost / 2)) for at, lost in jumps]

    def at(self, frames: ArrayLike) -> np.ndarray:
        frames = np.asarray(frames, np.float64)
        if self.is_straight:
            return self.drift * frames + self.offsets[0]
        return self.drift * frames + np.interp(frames, self.frames, self.offsets)

    def arrival(self, position: float) -> float:
        """The frame of the reference that a position in the recording belongs to."""
        positions = np.maximum.accumulate(self.frames * (1 + self.drift) + self.offsets)
        return (position - float(np.interp(position, positions, self.offsets))) / (1 + self.drift)

    def rounded(self, decimals: int) -> Self:
        return replace(self, offsets=self.offsets.round(decimals) + 0.0)  # never -0.0

    def plus(self, frames: np.ndarray, offsets: np.ndarray) -> Self:
        """This path with a curve added to it. Its jumps stay."""
        new = np.setdiff1d(frames, self.frames)
        knots = np.r_[self.frames, new]
        own = np.r_[self.offsets, np.interp(new, self.frames, self.offsets)]
        order = np.argsort(knots, kind="stable")
        total = own + np.interp(knots, frames, offsets)
        return replace(self, frames=knots[order], offsets=total[order])

    def since(self, frame: int) -> Self:
        """This path for a reference that starts at `frame`."""
        offsets = self.offsets + (1 + self.drift) * frame
        return replace(self, frames=self.frames - frame, offsets=offsets)

    def moved(self, samples: float) -> Self:
        return replace(self, offsets=self.offsets + samples)
