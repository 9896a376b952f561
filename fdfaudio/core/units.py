"""The table of units, and the parsing of typed values: 350ms, 1:26.94, 10.25smp, 34cm, 4kHz, 40%.

Parameters, flags, curve files, plugins and the editor all take their units from `UNITS`.
"""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

SPEED_OF_SOUND_M_S = 343.0


class Unit(NamedTuple):
    """A unit of measurement. Units of the same `quantity` convert by the ratio of their sizes."""

    symbol: str  # as it is printed
    quantity: str
    size: Fraction
    names: str = ""  # a regular expression for its longer names, in lower case
    aliases: tuple[str, ...] = ()  # other short spellings, which plugins accept too

    @property
    def spellings(self) -> tuple[str, ...]:
        """Its symbol and aliases, in lower case."""
        return self.symbol.lower(), *self.aliases

    def is_written(self, word: str) -> bool:
        """Whether a lower-case word is one of its spellings or names."""
        return word in self.spellings or bool(word and re.fullmatch(self.names, word))


UNITS = {
    unit.symbol: unit
    for unit in (
        Unit("ns", "time", Fraction("1e-9"), "nanoseconds?|nsecs?"),
        Unit("us", "time", Fraction("1e-6"), "microseconds?|[uμ]secs?|μs"),
        Unit("ms", "time", Fraction("1e-3"), "milliseconds?|millis|msecs?"),
        Unit("s", "time", Fraction(1), "seconds?|secs", ("sec",)),
        Unit("min", "time", Fraction(60), "minutes?|mins"),
        Unit("h", "time", Fraction(3600), "hours?|hrs?"),
        Unit("smp", "samples", Fraction(1), "samps?|smpls?", ("sample", "samples")),
        Unit("mm", "distance", Fraction("0.001"), "millimet(re|er)s?"),
        Unit("cm", "distance", Fraction("0.01"), "centimet(re|er)s?"),
        Unit("m", "distance", Fraction(1), "met(re|er)s?"),
        Unit("km", "distance", Fraction(1000), "kilomet(re|er)s?"),
        Unit("in", "distance", Fraction("0.0254"), "inch(es)?"),
        Unit("ft", "distance", Fraction("0.3048"), "feet|foot"),
        Unit("Hz", "frequency", Fraction(1)),
        Unit("kHz", "frequency", Fraction(1000), aliases=("k",)),
        Unit("m/s", "velocity", Fraction(1)),
        Unit("km/h", "velocity", Fraction(1000, 3600)),
        Unit("mph", "velocity", Fraction("0.44704")),
        Unit("dB", "level", Fraction(1), "dbfs"),
        Unit("x", "ratio", Fraction(1), "×|ratio|factor"),
        Unit("%", "ratio", Fraction("0.01"), "percent|pct"),
        Unit("ppm", "deviation", Fraction("1e-6")),  # a speed of 50ppm is 1.00005
        Unit("st", "interval", Fraction(1, 12), "semitones?|semis?"),
        Unit("ct", "interval", Fraction(1, 1200), "cents?"),
        Unit("oct", "interval", Fraction(1), "octaves?"),
        Unit("kbit/s", "bit rate", Fraction(1), aliases=("k", "kbps", "kb/s")),
    )
}
# A parameter whose name has one of these endings is in that unit. The first match counts.
SUFFIXES = {f"_{s.lower().replace('/', '_')}": s for s in ("m/s", "ms", "Hz", "m", "s", "dB")}

_DELAYS = ("time", "samples", "distance")
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([^\d\s.,]*)")
_CLOCK = re.compile(r"([-+]?)(?:(\d{1,9}):(?=[0-5]\d:))?(\d{1,9}):([0-5]\d(?:\.\d*)?)")


class Duration(NamedTuple):
    """A length of time: `value` is in samples if `in_samples` is true, and otherwise in seconds."""

    value: float
    in_samples: bool

    def samples(self, sample_rate: float) -> float:
        """Return the length in samples at `sample_rate`, in Hz. It may have a fraction."""
        if self.in_samples:
            return self.value
        # 70ms at 48 kHz is 3360 samples, though the product of the floats is not quite.
        exact = self.value * sample_rate
        return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-14) else exact


def units_of(*quantities: str) -> list[Unit]:
    """The units of these quantities, in the table's order."""
    return [unit for unit in UNITS.values() if unit.quantity in quantities]


def find_unit(word: str, *quantities: str) -> Unit | None:
    """The unit that a lower-case word stands for, among those of `quantities` or else among all."""
    units = units_of(*quantities) if quantities else UNITS.values()
    return next((unit for unit in units if unit.is_written(word)), None)


def factor(unit: Unit, symbol: str) -> float:
    """One `unit`, expressed in the unit `symbol`. A distance as a time is what sound takes."""
    target = UNITS[symbol or "x"]
    ratio = float(unit.size / target.size)
    is_travel = (unit.quantity, target.quantity) == ("distance", "time")
    return ratio / SPEED_OF_SOUND_M_S if is_travel else ratio


def accepted_units(symbol: str) -> list[Unit]:
    """The units in which a value in `symbol` may be typed.

    A value in ms is a delay, so it may be samples or a distance too. One with no unit takes %.
    """
    if not symbol:
        return [UNITS["%"]]
    return units_of(*_DELAYS) if symbol == "ms" else units_of(UNITS[symbol].quantity)


def conversions(symbol: str) -> list[tuple[str, float, bool]]:
    """`parse_value` as data, for plugins: each short spelling, the factor that converts it to
    `symbol`, and whether to divide by the sample rate as well."""
    return [
        (spelling, factor(unit, symbol), unit.quantity == "samples" and symbol == "ms")
        for unit in accepted_units(symbol)
        for spelling in unit.spellings
    ]


def parse_value(text: str, symbol: str, sample_rate: float = 1.0) -> float:
    """Read a number with an optional unit, and return it in the unit `symbol`.

    A bare number is in that unit already. `sample_rate` is needed for values in ms only.
    """
    number, word = split_quantity(text)
    if word in ("", symbol.lower()):
        return number
    if symbol == "ms":
        return parse_duration(text).samples(sample_rate) * 1000 / sample_rate
    for unit in (accepted := accepted_units(symbol)):
        if unit.is_written(word):
            return number * factor(unit, symbol)
    symbols = ", ".join(unit.symbol for unit in accepted)
    raise ValueError(f"{text!r} has the unknown unit {word!r}: use {symbols} or none")


def parse_duration(text: str) -> Duration:
    """Read a time, a count of samples, or a distance that sound travels. The unit is required."""
    number, word = split_quantity(text)
    if (unit := find_unit(word, *_DELAYS)) is None:
        problem = f"has the unknown unit {word!r}" if word else "needs a unit"
        raise ValueError(f"{text!r} {problem}: write it like 350ms, 0.5s, 10.25smp or 34cm")
    value = number * float(unit.size)
    if unit.quantity == "distance":
        value /= SPEED_OF_SOUND_M_S
    return Duration(value, in_samples=unit.quantity == "samples")


def split_quantity(text: str) -> tuple[float, str]:
    """Split a typed value into a finite number and a lower-case unit, which may be empty."""
    plain = unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-")
    if clock := _CLOCK.fullmatch(plain):
        sign, hours, minutes, seconds = clock.groups("0")
        total = float(3600 * int(hours) + 60 * int(minutes) + Fraction(seconds))
        return -total if sign == "-" else total, "s"
    match = _NUMBER.fullmatch(plain)
    if not match:
        hint = ": the decimal mark is a point" if re.search(r"\d,\d", plain) else ""
        raise ValueError(f"{text!r} is not a number{hint}")
    if abs(float(match[1])) > 1e100:
        raise ValueError(f"{text!r} is too large")
    return float(match[1]), match[2]


def exactly(number: float | Fraction) -> Fraction:
    """The number as it is written, so that 96 frames at a speed of 0.96 are 100 and not 101."""
    return number if isinstance(number, Fraction) else Fraction(repr(float(number)))
