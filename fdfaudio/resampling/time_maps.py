"""Time maps, which give the position in the input of each output frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from fdfaudio.common.limits import FASTEST, MAX_RATIO, SLOWEST, checked
from fdfaudio.core.units import exactly
from fdfaudio.resampling.lowpass import LONGEST_LEAD
from fdfkernels.dsp.resampling import reading
from fdfkernels.dsp.resampling.entries import compiled

_FRAMES_AT_ONCE = 1 << 14

Speeds = Callable[[int, int], np.ndarray]  # the speeds of output frames [first, stop)


@dataclass(frozen=True)
class Steady:
    """Output frame `frame` lies at `position`, and each next one `step` later, with no drift."""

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
        """The output frames that `frames` of input give."""
        return self.frames_before(frames)

    def rewound(self) -> "Steady":
        return self

    def positions(self, first: int, stop: int) -> tuple[int, np.ndarray]:
        """The positions of output frames [first, stop), as a whole number plus offsets."""
        whole, fraction = divmod(self.at(first), 1)
        return whole, float(fraction) + float(self.step) * np.arange(stop - first)


class Varying:
    """The running sum of a speed for each frame. Positions can only be asked for in order."""

    def __init__(self, speeds: Speeds, fastest: float) -> None:
        """The map extends before frame 0, at the first speed, as far as any filter reaches."""
        self._speeds, self.fastest = speeds, fastest
        self._first, self._whole = -LONGEST_LEAD, 0
        self._offsets = float(speeds(0, 1)[0]) * np.arange(-LONGEST_LEAD, 1.0)

    def rewound(self) -> "Varying":
        return Varying(self._speeds, self.fastest)

    def length(self, frames: int) -> int:
        time_map = self.rewound()
        for position in range(0, frames, _FRAMES_AT_ONCE):
            first = time_map.frames_before(position)
            time_map.positions(first, first)
        return time_map.frames_before(frames)

    def frames_before(self, position: int) -> int:
        # Rounding in the sum must not add a frame that lies right at the end.
        while self._offsets[-1] < (offset := position - self._whole - 1e-7):
            self._extend()
        return self._first + int(np.searchsorted(self._offsets, offset))

    def positions(self, first: int, stop: int) -> tuple[int, np.ndarray]:
        while self._first + len(self._offsets) < stop:
            self._extend()
        self._first, self._offsets = first, self._offsets[first - self._first :]
        return self._whole, self._offsets[: stop - first]

    def _extend(self) -> None:
        """Append positions, and move their origin forward so that none loses precision."""
        known, shift = len(self._offsets), math.floor(self._offsets[0])
        last = self._first + known - 1
        offsets = np.empty(known + _FRAMES_AT_ONCE)
        offsets[:known] = self._offsets - shift
        offsets[known:] = self._speeds(last, last + _FRAMES_AT_ONCE)
        compiled(reading.accumulate, offsets.dtype)(offsets, known)
        self._whole, self._offsets = self._whole + shift, offsets


TimeMap = Steady | Varying


def checked_step(input_rate: float, output_rate: float) -> Fraction:
    """Check two sample rates, and return the input frames per output frame."""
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
    """Check a speed, and return it as an exact fraction."""
    checked("speed", speed, SLOWEST, FASTEST)
    return exactly(speed)
