"""Eight numbers side by side, for the price of one or two: the taps of a delay, say.

A value in lanes takes + - * / and abs, with another or with a plain number, and `x[k]` is one of
its numbers. `of` makes one from an array of eight, such as a parameter with `count=8`.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from fdfaudio.parts.declaring import Part, State, native
from fdfaudio.parts.lines import Line

Eight: TypeAlias = Any

_ROOM = 160  # between two lines of a bank, for the taps of any filter
_NEAR = 1e-6


def of(values: Sequence[float]) -> Eight:
    """From eight floats: a constant of the class, or a parameter that has a count."""
    return native.lanes_of(values)


def all_of(x: float) -> Eight:
    return native.in_lanes(x)


def total(x: Eight) -> float:
    return native.total(x)


def exp(x: Eight) -> Eight:
    return native.exp(x)


def sqrt(x: Eight) -> Eight:
    return native.sqrt(x)


def rounded(x: Eight) -> Eight:
    return native.floor(x + 0.5)


def clamp(x: Eight, low: float, high: float) -> Eight:
    return native.clamp(x, low, high)


def cosine(turns: Eight) -> Eight:
    """cos(2π turns), within 4e-6."""
    x = (0.25 - abs(turns - rounded(turns))) * (2 * math.pi)
    s = x * x
    return x * (1 - s * (1 / 6) + s * s * (1 / 120 - s * (1 / 5040) + s * s * (1 / 362_880)))


class Lanes(Part):
    """Eight numbers that last from one tick to the next. Call one of its methods on each tick."""

    values = State([0.0] * 8)

    @property
    def value(self) -> Eight:
        return of(self.values)

    def keep(self, x: Eight) -> Eight:
        native.keep_lanes(self.values, x)
        return x

    def lowpass(self, x: Eight, pole: Eight) -> Eight:
        return self.keep(pole * self.value + (1 - pole) * x)

    def turn(self, step: Eight) -> Eight:
        """A phase, in turns."""
        return self.keep(self.value + step - rounded(self.value))

    def glide(self, delay: Eight, time_ms: float, frames: int = 1) -> Eight:
        """Follow a delay for so many frames. The pitch bends by an octave at most."""
        gap = delay - self.value
        step = clamp(gap * (1 / (frames + time_ms * self.sample_rate / 1000)), -1.0, 0.5)
        return self.keep(delay if native.every(abs(step) < _NEAR) else self.value + frames * step)


class TappedLine(Line):
    """A line with eight read heads."""

    def taps(self, delays: Eight) -> Eight:
        return native.read_lanes(self, delays, self.max_delay, 0)


class Bank(Line):
    """Eight lines, each of `max_ms`. It is read and written in lanes."""

    def __init__(self, max_ms: float) -> None:
        super().__init__(8 * max_ms, max_samples=8 * (_ROOM + 1))

    @property
    def stride(self) -> int:
        return int(self.max_delay / 8)

    def read(self, delay: Eight) -> Eight:
        return native.read_lanes(self, delay, float(self.stride - _ROOM), self.stride)

    def write(self, x: Eight) -> None:
        native.write_lanes(self, x, self.stride)
