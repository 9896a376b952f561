"""Recursive filters. Each works its coefficients out again only when its settings change.

A `response` takes the pitch, and then the settings that the filter is played with.
"""

import math

from fdfaudio.parts.declaring import Part, Response, State, polar, unit_delay


class OnePole(Part):
    """y += (1 - p) (x - y), with p = exp(-2π hz / sample_rate). It also smooths a control."""

    last = State(0.0)
    pole = State(1.0)
    hz = State(0.0)

    def lowpass(self, x: float, hz: float) -> float:
        if hz != self.hz:
            self.hz, self.pole = hz, math.exp(-2 * math.pi * abs(hz) / self.sample_rate)
        self.last = self.pole * self.last + (1 - self.pole) * x
        return self.last

    def highpass(self, x: float, hz: float) -> float:
        """What the low-pass leaves."""
        return x - self.lowpass(x, hz)

    def lowpass_response(self, at_hz: float, hz: float) -> Response:
        return polar(*self._transfer(at_hz, hz))

    def highpass_response(self, at_hz: float, hz: float) -> Response:
        low, omega = self._transfer(at_hz, hz)
        return polar(1 - low, omega)

    def _transfer(self, at_hz: float, hz: float) -> tuple[complex, float]:
        omega = 2 * math.pi * at_hz / self.sample_rate
        pole = math.exp(-2 * math.pi * abs(hz) / self.sample_rate)
        return (1 - pole) / (1 - pole * unit_delay(omega)), omega


class DCBlocker(Part):
    """(1 + p) / 2 · (1 - z^-1) / (1 - p z^-1), which is 3 dB down near `hz` and never above 1."""

    x1 = State(0.0)
    y1 = State(0.0)

    def __init__(self, hz: float = 10.0) -> None:
        self.hz = float(hz)

    def tick(self, x: float) -> float:
        pole = 1 / (1 + 2 * math.pi * self.hz / self.sample_rate)
        self.x1, self.y1 = x, (1 + pole) / 2 * (x - self.x1) + pole * self.y1
        return self.y1

    def response(self, at_hz: float) -> Response:
        omega = 2 * math.pi * at_hz / self.sample_rate
        pole, late = 1 / (1 + 2 * math.pi * self.hz / self.sample_rate), unit_delay(omega)
        return polar((1 + pole) / 2 * (1 - late) / (1 - pole * late), omega)


class Biquad(Part):
    """The responses of Bristow-Johnson's "Audio EQ Cookbook". Call one of them on each tick.

    It is a state-variable filter with trapezoidal integrators, so it may be swept at any speed.
    """

    band = State(0.0)
    low = State(0.0)
    hz = State(0.0)
    warped = State(0.0)
    gain_db = State(0.0)
    root = State(1.0)  # the fourth root of the gain

    def lowpass(self, x: float, hz: float, q: float = math.sqrt(0.5)) -> float:
        return self._step(x, self._tuned(hz), 1 / q)[1]

    def highpass(self, x: float, hz: float, q: float = math.sqrt(0.5)) -> float:
        band, low = self._step(x, self._tuned(hz), 1 / q)
        return x - band * (1 / q) - low

    def bandpass(self, x: float, hz: float, q: float = math.sqrt(0.5)) -> float:
        """With a gain of 1 at `hz`."""
        return self._step(x, self._tuned(hz), 1 / q)[0] * (1 / q)

    def notch(self, x: float, hz: float, q: float = math.sqrt(0.5)) -> float:
        return x - self.bandpass(x, hz, q)

    def allpass(self, x: float, hz: float, q: float = math.sqrt(0.5)) -> float:
        return x - 2 * self.bandpass(x, hz, q)

    def peak(self, x: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)) -> float:
        a = self._root(gain_db) ** 2
        return x + (a * a - 1) * self.bandpass(x, hz, q * a)

    def low_shelf(self, x: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)) -> float:
        a = self._root(gain_db) ** 2
        band, low = self._step(x, self._tuned(hz) / self.root, 1 / q)
        return x + (a - 1) / q * band + (a * a - 1) * low

    def high_shelf(self, x: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)) -> float:
        a = self._root(gain_db) ** 2
        band, low = self._step(x, self._tuned(hz) * self.root, 1 / q)
        return a * a * x + (1 - a) * a / q * band + (1 - a * a) * low

    def lowpass_response(self, at_hz: float, hz: float, q: float = math.sqrt(0.5)) -> Response:
        return self._response(at_hz, hz, 1.0, q, 0.0, 0.0, 1.0)

    def highpass_response(self, at_hz: float, hz: float, q: float = math.sqrt(0.5)) -> Response:
        return self._response(at_hz, hz, 1.0, q, 1.0, 0.0, 0.0)

    def bandpass_response(self, at_hz: float, hz: float, q: float = math.sqrt(0.5)) -> Response:
        return self._response(at_hz, hz, 1.0, q, 0.0, 1.0, 0.0)

    def notch_response(self, at_hz: float, hz: float, q: float = math.sqrt(0.5)) -> Response:
        return self._response(at_hz, hz, 1.0, q, 1.0, 0.0, 1.0)

    def peak_response(
        self, at_hz: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)
    ) -> Response:
        a = 10 ** (gain_db / 40)
        return self._response(at_hz, hz, 1.0, q * a, 1.0, a * a, 1.0)

    def low_shelf_response(
        self, at_hz: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)
    ) -> Response:
        a = 10 ** (gain_db / 40)
        return self._response(at_hz, hz, a**-0.5, q, 1.0, a, a * a)

    def high_shelf_response(
        self, at_hz: float, hz: float, gain_db: float, q: float = math.sqrt(0.5)
    ) -> Response:
        a = 10 ** (gain_db / 40)
        return self._response(at_hz, hz, a**0.5, q, a * a, a, 1.0)

    def allpass_response(self, at_hz: float, hz: float, q: float = math.sqrt(0.5)) -> Response:
        return 2 * self.lowpass_response(at_hz, hz, q)[0], 1.0

    def _response(
        self, at_hz: float, hz: float, shift: float, q: float, high: float, band: float, low: float
    ) -> Response:
        """That of (high s² + band s / q + low) / (s² + s / q + 1), warped to `shift` times hz."""
        omega, corner = (
            2 * math.pi * at_hz / self.sample_rate,
            min(abs(hz) / self.sample_rate, 0.499),
        )
        s = 1j * math.tan(omega / 2) / (shift * math.tan(math.pi * corner))
        return polar((high * s * s + band * s / q + low) / (s * s + s / q + 1), omega)

    def _tuned(self, hz: float) -> float:
        if hz != self.hz:
            self.hz, self.warped = hz, math.tan(math.pi * min(abs(hz) / self.sample_rate, 0.499))
        return self.warped

    def _root(self, gain_db: float) -> float:
        if gain_db != self.gain_db:
            self.gain_db, self.root = gain_db, 10 ** (gain_db / 80)
        return self.root

    def _step(self, x: float, g: float, damping: float) -> tuple[float, float]:
        a = 1 / (1 + g * (g + damping))
        band = a * self.band + a * g * (x - self.low)
        low = self.low + g * band
        self.band, self.low = 2 * band - self.band, 2 * low - self.low
        return band, low


class Thiran(Part):
    """The first-order allpass whose delay at low frequencies is `delay` samples: best from 0.5 to
    1.5. It loses nothing, but it rings when its delay jumps."""

    x1 = State(0.0)
    y1 = State(0.0)

    def tick(self, x: float, delay: float) -> float:
        a = (1 - delay) / (1 + delay) if delay > 1e-3 else 0.998
        self.x1, self.y1 = x, a * x + self.x1 - a * self.y1
        return self.y1

    def response(self, at_hz: float, delay: float) -> Response:
        omega = 2 * math.pi * at_hz / self.sample_rate
        return 2 * math.atan(max(delay, 1e-3) * math.tan(omega / 2)) / omega, 1.0
