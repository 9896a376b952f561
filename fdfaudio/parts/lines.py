"""Delay lines."""

import math

from fdfaudio.common.limits import checked
from fdfaudio.parts.declaring import Part, Response, native, polar, unit_delay

_LONGEST_MS = 600_000


class Line(Part):
    """A ring buffer that is read at any fraction of a sample, through the processor's `filter`.

    It reaches back by `max_ms` and `max_samples` together.
    """

    max_delay: float  # that reach, in samples

    def __init__(self, max_ms: float = 0.0, *, max_samples: float = 0.0) -> None:
        self.max_ms = checked("max_ms", max_ms, 0, _LONGEST_MS, "ms")
        self.max_samples = checked("max_samples", max_samples, 0, 48 * _LONGEST_MS)
        if not max_ms and not max_samples:
            raise ValueError("a Line needs its length, such as parts.Line(max_ms=500)")

    def read(self, delay: float) -> float:
        """What was written `delay` ticks ago. That is at least 1 before this tick's write, and 0
        after it. A delay outside the line is clamped."""
        return native.read(self, float(delay))

    def at(self, delay: float) -> float:
        """As `read` at the whole part of `delay`. It needs no filter, and is far quicker."""
        return native.at(self, int(delay))

    def write(self, x: float) -> None:
        """Move on by one sample, which is x."""
        native.write(self, float(x))

    def add(self, delay: float, x: float) -> None:
        """Add x to what is `delay` ticks old, between samples: the transpose of `read`."""
        native.add(self, float(delay), float(x))

    def response(self, at_hz: float, delay: float) -> Response:
        """Of a read at `delay`, before the write."""
        return native.response(self, float(at_hz), float(delay))

    def tune(self, hz: float, *others: Response) -> tuple[float, float]:
        """The delay to read at, before the write, for a loop to ring at `hz`; and the gain with
        which it would ring for ever. `others` are the responses at `hz` of all else in the loop.

        If their gains multiply to less than 0 the loop inverts, and is half a period long.
        """
        lag, gain = native.in_series(others)
        return native.tune(self, float(hz), float(lag), float(gain))


class Allpass(Part):
    """Schroeder's allpass, (z^-D - g) / (1 - g z^-D): it smears, but does not colour."""

    def __init__(self, max_ms: float = 0.0, *, max_samples: float = 0.0) -> None:
        self.line = Line(max_ms, max_samples=max_samples)

    def tick(self, x: float, delay: float, gain: float) -> float:
        delayed = self.line.read(delay)
        fed = x + gain * delayed
        self.line.write(fed)
        return delayed - gain * fed

    def response(self, at_hz: float, delay: float, gain: float) -> Response:
        omega = 2 * math.pi * at_hz / self.sample_rate
        lag, size = self.line.response(at_hz, delay)
        delayed = size * unit_delay(omega * lag)
        more, left = polar((1 - gain / delayed) / (1 - gain * delayed), omega)
        return lag + more, size * left
