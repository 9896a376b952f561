"""Values as people type them: 350ms, 1:26.94, 10.25smp, 34cm, 4kHz, 40%."""

import math
import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

SPEED_OF_SOUND_M_S = 343.0

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
HERTZ = {"hz": 1.0, "khz": 1000.0, "k": 1000.0}
_SECONDS = {"us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0}
_SAMPLES = ("smp", "sample", "samples")
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([^\d\s.,]*)")
_CLOCK = re.compile(r"([-+]?)(?:(\d{1,9}):(?=[0-5]\d:))?(\d{1,9}):([0-5]\d(?:\.\d*)?)")


class Duration(NamedTuple):
    """A time that is counted either in seconds or in samples."""

    value: float
    in_samples: bool

    def samples(self, sample_rate: float) -> float:
        if self.in_samples:
            return self.value
        # 70ms at 48 kHz is 3360 samples, though the product of the floats is not quite.
        exact = self.value * sample_rate
        return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-14) else exact


def parse_duration(text: str) -> Duration:
    """Read a time, a count of samples, or a distance that sound travels. The unit is required."""
    number, unit = split_quantity(text)
    if unit in _SAMPLES:
        return Duration(number, in_samples=True)
    if unit in _SECONDS:
        return Duration(number * _SECONDS[unit], in_samples=False)
    if unit in METRES:
        return Duration(number * METRES[unit] / SPEED_OF_SOUND_M_S, in_samples=False)
    problem = f"has the unknown unit {unit!r}" if unit else "needs a unit"
    raise ValueError(f"{text!r} {problem}: write it like 350ms, 0.5s, 10.25smp or 34cm")


def parse_quantity(text: str, units: Mapping[str, float]) -> float:
    """Read a number, times the worth of its unit if it has one. `units` is in lower case."""
    number, unit = split_quantity(text)
    if unit and unit not in units:
        raise ValueError(f"{text!r} has the unknown unit {unit!r}: use {', '.join(units)} or none")
    return number * units.get(unit, 1.0)


def split_quantity(text: str) -> tuple[float, str]:
    """Split a typed value into a finite number and a lower-case unit, which may be empty."""
    plain = unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-")
    if clock := _CLOCK.fullmatch(plain):
        sign, hours, minutes, seconds = clock.groups("0")
        total = float(3600 * int(hours) + 60 * int(minutes) + Fraction(seconds))
        return -total if sign == "-" else total, "s"
    match = _QUANTITY.fullmatch(plain)
    if not match:
        hint = ": the decimal mark is a point" if re.search(r"\d,\d", plain) else ""
        raise ValueError(f"{text!r} is not a number{hint}")
    if abs(float(match[1])) > 1e100:
        raise ValueError(f"{text!r} is too large")
    return float(match[1]), match[2]


def exactly(number: float | Fraction) -> Fraction:
    """The number as it is written, so that 96 frames at a speed of 0.96 are 100 and not 101."""
    return number if isinstance(number, Fraction) else Fraction(repr(float(number)))
