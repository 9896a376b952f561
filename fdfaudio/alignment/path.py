"""Stretches of time, and a delay as a function of time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

_SLIP = 8  # samples. So few are better heard twice than left as a hole.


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
        """The part of at most this length that is the most nearly centred on a frame."""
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
    """What the reference has at frame n, the recording has at n + path.at(n).

    The delay is a steady drift, plus offsets that are joined by straight lines and stay level
    before the first and after the last. Two offsets at one frame make a jump.
    """

    drift: float  # samples of delay for each frame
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
        """Whether it has more to it than straight runs and the jumps between them."""
        return len(self.frames) > 4 * (1 + len(self.jumps))

    @property
    def jumps(self) -> list[Jump]:
        steps = np.diff(self.offsets)
        at = np.flatnonzero(np.diff(self.frames) == 0)
        return [Jump(float(self.frames[k]), float(steps[k])) for k in at]

    @property
    def losses(self) -> list[tuple[int, int]]:
        """Where the reference has frames that the recording lost, from and up to."""
        return [
            (round(at + lost / 2), round(at - lost / 2)) for at, lost in self.jumps if lost < -_SLIP
        ]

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
        """With a curve added to it. The jumps stay."""
        new = np.setdiff1d(frames, self.frames)
        knots = np.r_[self.frames, new]
        own = np.r_[self.offsets, np.interp(new, self.frames, self.offsets)]
        order = np.argsort(knots, kind="stable")
        total = own + np.interp(knots, frames, offsets)
        return replace(self, frames=knots[order], offsets=total[order])

    def since(self, frame: int) -> Self:
        """For a reference whose frames are counted from this one."""
        offsets = self.offsets + (1 + self.drift) * frame
        return replace(self, frames=self.frames - frame, offsets=offsets)

    def moved(self, samples: float) -> Self:
        return replace(self, offsets=self.offsets + samples)
