"""Parameters, each declared once.

Properties, validation, command-line flags, presets, MIDI and OSC control and plugin ports all
derive from these declarations.
"""

import difflib
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, ClassVar, Self

from fdfaudio.common.limits import MAX_COUNT, MAX_OPTIONS, MAX_PARAMETERS, checked, checked_count
from fdfaudio.core.units import SUFFIXES, parse_value

_LARGEST = sys.float_info.max


@dataclass
class Parameter:
    """A property of a `Controllable`, kept as one float64 where its kernel reads it.

    MIDI numbers and plugin ports go by the order of the parameters. One that is added to a released
    class says so with a higher `since`, and comes after all the earlier ones, inherited or not.

    A change takes `smoothing_ms`. Panels and editors keep a `group` together, and editors give each
    `page` a tab. With a `count` it is an array: `level` stands for all of `level_1`, `level_2` and
    so on, and may have a default each.
    `overridden_by` names a parameter that, unless it is off or 0, leaves this one with no effect.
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
            self.name = name
        else:  # one declaration serves under several names
            setattr(owner, name, self.named(name))

    def __get__(self, instance: "Controllable | None", owner: type) -> Any:
        return self if instance is None else self.read(instance)

    def __set__(self, instance: "Controllable", value: Any) -> None:
        instance.controls[self.name] = self.encode_for(instance, value)

    def named(self, name: str, **changes: Any) -> Self:
        """A copy under this name."""
        other = replace(self, **changes)
        other.name = name
        return other

    def read(self, instance: "Controllable") -> Any:
        """Its value, as a knob shows it."""
        return self.decode(float(instance.controls[self.name]))

    @property
    def unit(self) -> str:
        """The unit that the name ends in, if any."""
        return SUFFIXES.get(self._suffix, "")

    @property
    def flag(self) -> str:
        """The name where values carry their own unit: `low_cut_hz` is `low-cut`."""
        return self.name.removesuffix(self._suffix).replace("_", "-")

    @property
    def _suffix(self) -> str:
        return next((suffix for suffix in SUFFIXES if self.name.endswith(suffix)), "")

    def encode(self, value: Any) -> float:
        """Check a value, and return the number that the kernel reads for it."""
        raise NotImplementedError

    def encode_for(self, instance: "Controllable", value: Any) -> float:
        return self.encode(value)

    def check_with(self, instance: "Controllable", changes: Mapping[str, float]) -> None:
        """Refuse encoded changes that clash with what this is `overridden_by`."""

    def decode(self, number: float) -> Any:
        return number

    def parse(self, text: str, sample_rate: float) -> Any:
        """A value from what a person typed."""
        return text

    def format(self, value: Any) -> str:
        return str(value)

    def from_knob(self, position: float) -> Any:
        """The value at a position from 0 to 1."""
        raise NotImplementedError

    def to_knob(self, value: Any) -> float:
        raise NotImplementedError

    def nudged(self, value: Any, steps: int) -> Any:
        """The value some clicks of a knob away."""
        raise NotImplementedError


@dataclass
class Number(Parameter):
    """A number in a range. A `taper` above 1 gives more of a knob's travel to the low values."""

    low: float
    high: float
    taper: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked("low", self.low, -math.inf, checked("high", self.high, -math.inf, math.inf))
        checked("taper", self.taper, 0.001, 1000)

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


@dataclass
class Count(Number):
    """A whole number in a range."""

    def encode(self, value: Any) -> float:
        return checked_count(self.name, value, int(self.low), int(self.high))

    def decode(self, number: float) -> Any:
        return int(number)

    def from_knob(self, position: float) -> Any:
        return round(super().from_knob(position))

    def nudged(self, value: Any, steps: int) -> Any:
        return int(min(max(value + math.copysign(1, steps), self.low), self.high))


@dataclass
class Choice(Parameter):
    """One of some options, each with the number that the kernel reads for it. Those that are given
    as a list of names are numbered from 0."""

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
        """The option that is written so, or else the only one like it in any letter case."""
        for spell in (str, _normal, _folded, _as_number):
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


@dataclass
class Switch(Choice):
    """Off or on."""

    default: bool = False
    options: Mapping[Any, float] = field(default_factory=lambda: {False: 0.0, True: 1.0})

    def parse(self, text: str, sample_rate: float) -> Any:
        word = _folded(text)
        if word in ("on", "true", "yes", "1"):
            return True
        return False if word in ("off", "false", "no", "0") else text

    def format(self, value: Any) -> str:
        return "on" if value else "off"


class ParameterArray:
    """The elements of a parameter that has a `count`, as one property."""

    def __init__(self, whole: Parameter) -> None:
        self.name, self.flag, stem = whole.name, whole.flag, whole.name.removesuffix(whole._suffix)
        self.elements = [
            whole.named(f"{stem}_{n}{whole._suffix}", default=default, count=0)
            for n, default in enumerate(self._spread(whole.default, whole.count), 1)
        ]

    def __get__(self, instance: "Controllable | None", owner: type) -> Any:
        return self if instance is None else tuple(each.read(instance) for each in self.elements)

    def __set__(self, instance: "Controllable", values: Any) -> None:
        instance.update(**self.apart(values))

    def over(self, name: str, elements: list[Parameter]) -> Self:
        """One like it, of other elements."""
        other = copy(self)
        other.name, other.flag, other.elements = name, name, elements
        return other

    def apart(self, values: Any) -> dict[str, Any]:
        """The value of each element, from one for all or one for each."""
        spread = self._spread(values, len(self.elements))
        return {each.name: value for each, value in zip(self.elements, spread, strict=True)}

    def _spread(self, values: Any, count: int) -> list[Any]:
        if isinstance(values, str) or not isinstance(values, Iterable):
            return [values] * count
        if len(values := list(values)) != count:
            raise ValueError(f"{self.name} takes one value or {count}, not {len(values)}")
        return values


class Controllable:
    """Something with declared parameters, which any thread may set while it plays."""

    declared: ClassVar[dict[str, Parameter]] = {}  # all that a player can turn, in order
    parameters: ClassVar[dict[str, Parameter]] = {}  # those of them that are among the `settings`
    arrays: ClassVar[dict[str, ParameterArray]] = {}
    _overridden: ClassVar[tuple[Parameter, ...]] = ()
    _is_tempo_given = False  # whether `bpm` has been set, if only to its default
    controls: Any  # a numpy record with a float64 for each parameter, which the kernel reads
    sample_rate: float

    def __init_subclass__(cls) -> None:
        own: dict[str, Parameter] = {}
        for name, value in list(vars(cls).items()):
            if isinstance(value, Parameter) and value.count:
                cls.arrays = cls.arrays | {name: (array := ParameterArray(value))}
                setattr(cls, name, array)
                for each in array.elements:
                    if each.name in vars(cls):
                        raise TypeError(
                            f"{cls.__name__}.{each.name} needs another name: {name} takes it"
                        )
                    own[each.name] = each
                    setattr(cls, each.name, each)
            elif isinstance(value, Parameter):
                own[name] = value
            if len(own) > MAX_PARAMETERS:
                raise ValueError(f"{cls.__name__} may have {MAX_PARAMETERS} parameters at most")
        every = own | {n: p for n, p in cls.declared.items() if n not in own}
        cls.declared = dict(sorted(every.items(), key=lambda item: item[1].since))
        cls.parameters = {n: p for n, p in cls.declared.items() if p.is_setting}
        cls._overridden = tuple(p for p in cls.declared.values() if p.overridden_by)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.declared:
            return Controllable.update(self, **{name: value})
        # A misspelt parameter would otherwise become a new attribute, and change nothing.
        declared = hasattr(type(self), name) or any(
            name in getattr(cls, "__annotations__", ()) for cls in type(self).__mro__
        )
        if not declared and not name.startswith("_"):
            raise AttributeError(self._unknown(name))
        super().__setattr__(name, value)

    @property
    def settings(self) -> dict[str, Any]:
        """The value of every parameter."""
        return {name: getattr(self, name) for name in self.parameters}

    def update(self, /, **settings: Any) -> None:
        """Set several parameters, or none of them if one is wrong or they do not go together."""
        self._check(self._encoded(settings))
        self._assign(settings)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in cls.parameters.items()}

    @classmethod
    def find(cls, spelling: str) -> Parameter:
        """A parameter by its name or its flag, in any letter case that tells it from the others."""
        if spelling in cls.declared:
            return cls.declared[spelling]
        if not (found := matching(spelling, cls.declared.values())):
            raise ValueError(cls._unknown(spelling))
        if found[1:]:
            raise ValueError(f"{spelling!r} may be {' or '.join(p.name for p in found)}: say which")
        return found[0]

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        """A parameter's name and a checked value, from both as a person gave them."""
        parameter = cls.find(spelling)
        if isinstance(parameter, Choice) and value not in list(parameter.options):
            value = str(value) if isinstance(value, int | float) else value  # 2 for the option "2"
        if isinstance(value, str):
            value = parameter.parse(value, sample_rate)
        return parameter.name, parameter.decode(parameter.encode(value))

    @classmethod
    def _unknown(cls, name: str) -> str:
        return f"{cls.__name__} has no parameter {name!r}: {suggestion(name, cls.declared)}"

    def _encoded(self, settings: dict[str, Any]) -> dict[str, float]:
        """Check each value alone. Arrays in `settings` are replaced by their elements."""
        for name in settings.keys() & self.arrays.keys():
            settings |= self.arrays[name].apart(settings.pop(name))
        for name in settings:
            if name not in self.declared:
                raise TypeError(self._unknown(name))
        return {name: self.declared[name].encode_for(self, v) for name, v in settings.items()}

    def _check(self, changes: Mapping[str, float]) -> None:
        for parameter in self._overridden:
            parameter.check_with(self, changes)

    def _assign(self, settings: Mapping[str, Any]) -> None:
        # Setting a time turns its note value off, so times go first, whatever the caller's order.
        for name in sorted(settings, key=lambda name: not self.declared[name].overridden_by):
            self.declared[name].__set__(self, settings[name])
        if "bpm" in settings:
            self._is_tempo_given = True


def steer(processor: Controllable, /, **settings: Any) -> None:
    """As `update`, for a host that cannot refuse, such as a knob or a MIDI clock.

    A note value that does not fit its range at the tempo is kept, and plays halved until it does.
    """
    processor._encoded(settings)
    processor._assign(settings)


def given_tempo(processor: Controllable) -> float | None:
    """Its `bpm`, if that has been set and is not just the default."""
    if not isinstance(knob := processor.declared.get("bpm"), Number):
        return None
    bpm = knob.read(processor)
    return bpm if processor._is_tempo_given or bpm != knob.default else None


def matching(spelling: str, among: Iterable[Any]) -> list[Any]:
    """The parameters or arrays that a word fits best: names before flags, and exact case first."""
    candidates = list(among)
    for spell in (_normal, _folded):
        wanted = re.sub(r"[-\s]+", "_", spell(spelling))
        for word in ("name", "flag"):
            found = [p for p in candidates if spell(getattr(p, word)).replace("-", "_") == wanted]
            if found:
                return found
    return []


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest match for a misspelt word, or else all that would do."""
    words = list(known)
    folded = {each.lower(): each for each in words}
    nearest = difflib.get_close_matches(word.lower(), folded, n=1)
    return f"did you mean {folded[nearest[0]]!r}?" if nearest else f"there are {', '.join(words)}"


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()


def _folded(text: str) -> str:
    return _normal(text).casefold()


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
