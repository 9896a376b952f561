"""The types of parameter that a class can declare.

Properties, validation, flags, presets, MIDI and OSC control and plugin ports all derive from them.
"""

import math
import re
import sys
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, ClassVar, Self

from fdfaudio.common.limits import MAX_COUNT, MAX_OPTIONS, checked, checked_count
from fdfaudio.common.stored import pickled_as
from fdfaudio.common.text import plain
from fdfaudio.core.units import SUFFIXES, parse_value

_LARGEST = sys.float_info.max


@dataclass
class Parameter:
    """The declaration of a parameter. On a processor it is a checked property.

    `help` is one sentence for users, and `default` the first value. A name that ends in _ms, _s,
    _hz, _db, _m or _m_s gives the unit. These keywords are optional:

    - `smoothing_ms`: how long a change takes.
    - `group`, `page`: the section and the tab that hold its control in panels and editors.
    - `count`: makes `level` an array of `level_1`, `level_2`..., which may have a default each.
    - `since`: raise it for a parameter that is added to a released class. Parameters are ordered
      by it, so the earlier ones keep their MIDI numbers and plugin ports.
    - `overridden_by`: a parameter that takes the place of this one unless it is off or 0.
    """

    help: str
    default: Any
    since: int = field(default=1, kw_only=True)
    group: str = field(default="", kw_only=True)
    page: str = field(default="", kw_only=True)
    count: int = field(default=0, kw_only=True)
    smoothing_ms: float = field(default=20.0, kw_only=True)
    overridden_by: str = field(default="", kw_only=True)
    name: str = field(init=False, default="")
    is_setting: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self.count = checked_count("count", self.count, 0, MAX_COUNT)
        checked("smoothing_ms", self.smoothing_ms, 0, _LARGEST)

    def __set_name__(self, owner: type, name: str) -> None:
        if self.name in ("", name):
            self._set_name(name)
        else:  # one declaration serves under several names
            setattr(owner, name, self.named(name))

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else self.read(instance)

    def __set__(self, instance: Any, value: Any) -> None:
        instance.controls[self.name] = self.encode_for(instance, value)

    def named(self, name: str, **changes: Any) -> Self:
        """Return a copy that has this name, and the given changes to its fields."""
        other = replace(self, **changes)
        other._set_name(name)
        return other

    def _set_name(self, name: str) -> None:
        self.name = name
        self.__doc__ = f"{self.help} {self._allowed()}Default: {self.default!r}."  # for help()

    def _allowed(self) -> str:
        return ""

    def read(self, instance: Any) -> Any:
        """Return its value on a processor, as a control shows it."""
        return self.decode(float(instance.controls[self.name]))

    def effective(self, instance: Any) -> Any:
        """Return the value that is played, which differs from `read` if a note value sets it."""
        return self.read(instance)

    @property
    def unit(self) -> str:
        """The unit that the name ends in, if any."""
        return SUFFIXES.get(self._suffix, "")

    @property
    def flag(self) -> str:
        """Its name on the command line, which has no unit: `low_cut_hz` is `low-cut`."""
        return self.name.removesuffix(self._suffix).replace("_", "-")

    @property
    def _suffix(self) -> str:
        return next((suffix for suffix in SUFFIXES if self.name.endswith(suffix)), "")

    def encode(self, value: Any) -> float:
        """Check a value, and return the number that the kernel reads for it."""
        raise NotImplementedError

    def encode_for(self, instance: Any, value: Any) -> float:
        """As `encode`, for a parameter whose number depends on the processor `instance`."""
        return self.encode(value)

    def check_with(self, instance: Any, changes: Mapping[str, float]) -> None:
        """Raise a ValueError if encoded changes conflict with its `overridden_by` parameter."""

    def decode(self, number: float) -> Any:
        """Return the value that the kernel's `number` stands for."""
        return number

    def parse(self, text: str, sample_rate: float) -> Any:
        """Return the value that a text such as "350ms" means. `encode` checks its range."""
        return text

    def format(self, value: Any) -> str:
        """Return a value as text for people, with its unit."""
        return str(value)

    def from_knob(self, position: float) -> Any:
        """Return the value at a knob position from 0 to 1. `to_knob` is the inverse."""
        raise NotImplementedError

    def to_knob(self, value: Any) -> float:
        """Return a knob's position, from 0 to 1, for a value."""
        raise NotImplementedError

    def nudged(self, value: Any, steps: int) -> Any:
        """Return the value that is `steps` key presses above this one, or below if negative."""
        raise NotImplementedError


@pickled_as("fdfaudio.Number")
@dataclass
class Number(Parameter):
    """A parameter that is a number from `low` to `high`, with a `help` text and a `default`.

    A `taper` above 1 gives more of a knob's travel to the low values. `Parameter` has the keywords.
    """

    low: float
    high: float
    taper: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked("low", self.low, -math.inf, checked("high", self.high, -math.inf, math.inf))
        checked("taper", self.taper, 0.001, 1000)

    def _allowed(self) -> str:
        return f"From {self.low:g} to {self.high:g} {self.unit}".rstrip() + ". "

    def encode(self, value: Any) -> float:
        return checked(self.name, value, self.low, self.high, self.unit)

    @property
    def typed_unit(self) -> str:
        """The unit in which `parse` returns a typed value."""
        return self.unit

    def parse(self, text: str, sample_rate: float) -> Any:
        return parse_value(text, self.typed_unit, sample_rate)

    def format(self, value: Any) -> str:
        return f"{float(f'{value:.4g}'):g}{self.unit}"

    def from_knob(self, position: float) -> Any:
        return min(self.low + (self.high - self.low) * position**self.taper, self.high)

    def to_knob(self, value: Any) -> float:
        return ((value - self.low) / (self.high - self.low or 1)) ** (1 / self.taper)

    def nudged(self, value: Any, steps: int) -> Any:
        exact = self.from_knob(min(max(self.to_knob(value) + steps / 100, 0), 1))
        if exact in (self.low, self.high, value):
            return exact
        # Land on round numbers: keep only the digits that the move changes.
        digits = -math.floor(math.log10(abs(exact - value)) + 0.01)
        return min(max(round(exact, digits), self.low), self.high) + 0.0


@pickled_as("fdfaudio.Count")
@dataclass
class Count(Number):
    """A parameter that is a whole number from `low` to `high`, with a `help` and a `default`."""

    def encode(self, value: Any) -> float:
        return checked_count(self.name, value, int(self.low), int(self.high))

    def decode(self, number: float) -> Any:
        return int(number)

    def from_knob(self, position: float) -> Any:
        return round(super().from_knob(position))

    def nudged(self, value: Any, steps: int) -> Any:
        return int(min(max(value + math.copysign(1, steps), self.low), self.high))


@pickled_as("fdfaudio.Choice")
@dataclass
class Choice(Parameter):
    """A parameter that is one of its `options`, with a `help` text and a `default`.

    `options` maps each option to the number that a tick sees. A list of names is numbered from 0.
    """

    options: Mapping[Any, float]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.options, Mapping):
            listed = islice(self.options, MAX_OPTIONS + 1)
            self.options = {option: code for code, option in enumerate(listed)}
        if not 0 < len(self.options) <= MAX_OPTIONS:
            raise ValueError(f"a choice must have from 1 to {MAX_OPTIONS} options")
        if len({*map(self.format, self.options)}) < len(self.options):
            raise ValueError("two options of a choice cannot be written alike")
        for option, code in self.options.items():
            checked(f"the number of the option {option!r}", code, -_LARGEST, _LARGEST)

    def _allowed(self) -> str:
        return f"One of {', '.join(map(repr, self.options))}. "

    def encode(self, value: Any) -> float:
        if value not in list(self.options):
            allowed = ", ".join(map(self.format, self.options))
            raise ValueError(f"{self.name} must be one of {allowed}, not {value!r}")
        return self.options[value]

    def decode(self, number: float) -> Any:
        for option, code in self.options.items():
            if code == number:
                return option
        raise ValueError(f"{self.name} has no option with the number {number:g}")

    def parse(self, text: str, sample_rate: float) -> Any:
        """Return the option with this spelling, or else the only match in any letter case."""
        for spell in (str, plain, _folded, _as_number):
            typed = spell(text)
            found = [option for option in self.options if spell(self.format(option)) == typed]
            if len(found) == 1:
                return found[0]
        return text

    def from_knob(self, position: float) -> Any:
        return list(self.options)[round(position * (len(self.options) - 1))]

    def to_knob(self, value: Any) -> float:
        return list(self.options).index(value) / (len(self.options) - 1 or 1)

    def nudged(self, value: Any, steps: int) -> Any:
        position = self.to_knob(value) + math.copysign(1, steps) / (len(self.options) - 1 or 1)
        return self.from_knob(min(max(position, 0), 1))


@pickled_as("fdfaudio.Switch")
@dataclass
class Switch(Choice):
    """A parameter that is False or True, with a `help` text. A tick sees 0 or 1."""

    default: bool = False
    options: Mapping[Any, float] = field(default_factory=lambda: {False: 0.0, True: 1.0})

    def parse(self, text: str, sample_rate: float) -> Any:
        word = _folded(text)
        if word in ("on", "true", "yes", "1"):
            return True
        return False if word in ("off", "false", "no", "0") else text

    def format(self, value: Any) -> str:
        return "on" if value else "off"


@pickled_as("fdfaudio.effects.knobs.Fade")
class Fade(Switch):
    """A `Switch` that a tick sees as a number, which moves between 0 and 1 in `smoothing_ms`."""


class ParameterArray:
    """The elements of a parameter that has a `count`, as one property."""

    def __init__(self, whole: Parameter) -> None:
        self.name, self.flag, stem = whole.name, whole.flag, whole.name.removesuffix(whole._suffix)
        self.elements = [
            whole.named(f"{stem}_{n}{whole._suffix}", default=default, count=0)
            for n, default in enumerate(self._spread(whole.default, whole.count), 1)
        ]

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else tuple(each.read(instance) for each in self.elements)

    def __set__(self, instance: Any, values: Any) -> None:
        instance.update(**self.by_element(values))

    def with_elements(self, name: str, elements: list[Parameter]) -> Self:
        """Return a copy with this name and these elements."""
        other = copy(self)
        other.name, other.flag, other.elements = name, name, elements
        return other

    def by_element(self, values: Any) -> dict[str, Any]:
        """Map each element's name to its value, given one value for all or one for each."""
        spread = self._spread(values, len(self.elements))
        return {each.name: value for each, value in zip(self.elements, spread, strict=True)}

    def _spread(self, values: Any, count: int) -> list[Any]:
        if isinstance(values, str) or not isinstance(values, Iterable):
            return [values] * count
        if len(values := list(values)) != count:
            raise ValueError(f"{self.name} takes one value or {count}, not {len(values)}")
        return values


def matching(spelling: str, among: Iterable[Any]) -> list[Any]:
    """The parameters or arrays that match a word best: exact case first, then names, then flags."""
    candidates = list(among)
    for spell in (plain, _folded):
        wanted = re.sub(r"[-\s]+", "_", spell(spelling))
        for word in ("name", "flag"):
            found = [p for p in candidates if spell(getattr(p, word)).replace("-", "_") == wanted]
            if found:
                return found
    return []


def _folded(text: str) -> str:
    return plain(text).casefold()


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
