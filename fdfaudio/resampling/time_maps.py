"""Where in the input each frame of output lies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from fdfaudio.common.limits import FASTEST, MAX_RATIO, SLOWEST, checked
from fdfaudio.core.units import exactly
from fdfaudio.resampling.quality import LONGEST_LEAD
from fdfkernels.dsp.resampling import reading
from fdfkernels.dsp.resampling.entries import compiled

_FRAMES_AT_ONCE = 1 << 14

Speeds = Callable[[int, int], np.ndarray]  # those of the output frames from one number to another


@dataclass(frozen=True)
class Steady:
    """A constant step from one frame on, in exact fractions: it never drifts."""

    step: Fraction
    frame: int = 0
    position: Fraction = Fraction(0)

    @cached_property
    def fastest(self) -> float:
        return float(self.step)

    def at(self, frame: int) -> Fraction:
        return self.position + (frame - self.frame) * self.step

    def frames_before(self, position: int) -> int:
        (p, q), (r, s) = self.position.as_integer_ratio(), self.step.as_integer_ratio()
        return self.frame - (p - position * q) * s // (q * r)  # ⌈(position − p/q) / (r/s)⌉, quickly

    def length(self, frames: int) -> int:
        """The frames of output for so many of input."""
        return self.frames_before(frames)

    def rewound(self) -> "Steady":
        return self

    def stretch(self, first: int, stop: int) -> tuple[int, np.ndarray]:
        """The positions of these frames, as a whole number and what to add to it."""
        whole, fraction = divmod(self.at(first), 1)
        return whole, float(fraction) + float(self.step) * np.arange(stop - first)


class Varying:
    """The running sum of a speed for each frame. It forgets what lies before the last stretch."""

    def __init__(self, speeds: Speeds, fastest: float) -> None:
        """The course starts early enough for any reader, at its first speed."""
        self._speeds, self.fastest = speeds, fastest
        self._first, self._whole = -LONGEST_LEAD, 0
        self._offsets = float(speeds(0, 1)[0]) * np.arange(-LONGEST_LEAD, 1.0)

    def rewound(self) -> "Varying":
        return Varying(self._speeds, self.fastest)

    def length(self, frames: int) -> int:
        course = self.rewound()
        for position in range(0, frames, _FRAMES_AT_ONCE):
            first = course.frames_before(position)
            course.stretch(first, first)
        return course.frames_before(frames)

    def frames_before(self, position: int) -> int:
        # Rounding in the sum must not add a frame that lies right at the end.
        while self._offsets[-1] < (offset := position - self._whole - 1e-7):
            self._extend()
        return self._first + int(np.searchsorted(self._offsets, offset))

    def stretch(self, first: int, stop: int) -> tuple[int, np.ndarray]:
        while self._first + len(self._offsets) < stop:
            self._extend()
        self._first, self._offsets = first, self._offsets[first - self._first :]
        return self._whole, self._offsets[: stop - first]

    def _extend(self) -> None:
        """Add more positions, and count all from a nearer whole one, so that none loses digits."""
        known, shift = len(self._offsets), math.floor(self._offsets[0])
        last = self._first + known - 1
        offsets = np.empty(known + _FRAMES_AT_ONCE)
        offsets[:known] = self._offsets - shift
        offsets[known:] = self._speeds(last, last + _FRAMES_AT_ONCE)
        compiled(reading.accumulate, offsets.dtype)(offsets, known)
        self._whole, self._offsets = self._whole + shift, offsets


def checked_step(input_rate: float, output_rate: float) -> Fraction:
    """The frames of input for each one of output."""
    for name, rate in (("input_rate", input_rate), ("output_rate", output_rate)):
        checked(name, rate, 1e-9, 1e12, "Hz")
    step = exactly(input_rate) / exactly(output_rate)
    if not Fraction(1, MAX_RATIO) <= step <= MAX_RATIO:
        low, high = input_rate / MAX_RATIO, input_rate * MAX_RATIO
        raise ValueError(
            f"the new rate must be from 1/{MAX_RATIO} to {MAX_RATIO} times the old, which is "
            f"from {low:.12g} to {high:.12g} Hz, not {output_rate:.12g}"
        )
    return step


def checked_speed(speed: float | Fraction) -> Fraction:
    checked("speed", speed, SLOWEST, FASTEST)
    return exactly(speed)
