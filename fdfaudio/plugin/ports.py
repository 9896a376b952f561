"""A parameter as hosts see it: one number in a range, under an id that is made from its name."""

import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fdfaudio.core.parameters import Choice, Count, Number, Parameter, Switch
from fdfaudio.core.units import HERTZ, METRES
from fdfaudio.effects.knobs import ECHO_NOTES, NOTES, Semitones
from fdfaudio.effects.switching import PLACES
from fdfaudio.plugin.naming import capitalised, distinct, symbol_of
from fdfkernels.processors.modulated_delay.settings import OWN_FILTER

# Every unit that may be typed after a number, if the parameter's own `parse` takes it.
_SPELLINGS = (
    *("us", "ms", "s", "sec", "min", "smp", "sample", "samples", *METRES, *HERTZ),
    *("m/s", "km/h", "mph", "db", "%", "st", "ct", "oct"),
)


# Nearly every host reports a tempo, so BPM has an effect only while this is off.
HOST_TEMPO = Switch("Follow the host's tempo and position, in place of BPM.", True).named(
    "host_tempo"
)
# Projects store an option by its place, so the first must go on playing the filter it always has.
FILTER = Choice(
    "The interpolation filter. The one called default is chosen when the plugin is built.",
    "default",
    {"default": OWN_FILTER} | PLACES,
).named("filter", group="Output")
_MIDI_IDS = range(0x4D49_0000, 0x4D49_1000)  # as in shims/vst3_midi.c


@dataclass(frozen=True)
class Port:
    """For a choice, the number is the index of an option."""

    parameter: Parameter
    low: float
    high: float
    default: float
    taper: float = 1.0
    options: tuple[tuple[str, float], ...] = ()  # each one's label, and its code for the kernel
    trims: str = ""  # the parameter that this one is added to
    follows_host: bool = False  # whether it is the Host tempo switch
    absent: float | None = None  # its value in a stored state that lacks it, if not the default
    # `identified` makes these unique in a plugin.
    name: str = ""
    title: str = ""
    symbol: str = ""  # in LV2
    id: int = 0  # in VST3

    @staticmethod
    def of(parameter: Parameter) -> "Port":
        names: Any = {"name": parameter.name, "title": _title(parameter)}
        if isinstance(parameter, Choice):
            options = tuple((parameter.format(o), code) for o, code in parameter.options.items())
            default = list(parameter.options).index(parameter.default)
            return Port(parameter, 0, len(options) - 1, default, options=options, **names)
        if not (isinstance(parameter, Number) and math.isfinite(parameter.high - parameter.low)):
            raise ValueError(f"a plugin cannot show {parameter.name}: it needs a finite range")
        taper = 1.0 if isinstance(parameter, Count) else parameter.taper
        return Port(parameter, parameter.low, parameter.high, parameter.default, taper, **names)

    def trim(self) -> "Port | None":
        """A fine control, for a time or a rate whose slider is coarse in a host without tapers."""
        name, unit = self.parameter.name, self.parameter.unit
        if not ((unit == "ms" and self.low == 0 and self.high >= 1000) or name == "rate_hz"):
            return None
        reach, (stem, _, suffix) = self.high / 200, name.rpartition("_")
        fine = Number(f"Added to {self.title}, to set it finely.", 0.0, -reach, reach)
        fine.since, fine.page = self.parameter.since, self.parameter.page
        return replace(Port.of(fine.named(f"{stem}_fine_{suffix}")), trims=name)

    def without_bars(self) -> "Port":
        """The echo's notes as they were released. Hosts keep automation as a share of the list."""
        if isinstance(self.parameter, Choice) and self.parameter.options == ECHO_NOTES:
            return Port.of(self.parameter.named(self.parameter.name, options=NOTES))
        return self

    def number(self, value: Any) -> float:
        """What a host holds for one of the library's values."""
        parameter = self.parameter
        if not isinstance(parameter, Choice):
            return value
        return list(parameter.options).index(value)

    def number_in(self, settings: Mapping[str, Any]) -> float:
        """What a host holds for it in a preset."""
        return self.number(settings[self.name]) if self.name in settings else self.default

    def value(self, number: float) -> Any:
        """The opposite of `number`."""
        parameter = self.parameter
        if isinstance(parameter, Choice):
            return list(parameter.options)[int(number)]
        return parameter.decode(float(number))

    def spellings(self) -> list[tuple[str, float, bool]]:
        """Each unit that may be typed, its worth, and whether the sample rate divides that."""
        found = []
        for unit in () if self.options else _SPELLINGS:
            with suppress(ValueError, KeyError):
                # So small a number is never taken for a whole count of samples.
                at_1, at_2 = (self.parameter.parse(f"0.0001{unit}", rate) for rate in (1, 2))
                found.append((unit, float(f"{at_1 * 10_000:.14g}"), at_1 > 1.5 * at_2))
        return found

    @property
    def is_late(self) -> bool:
        """Whether it is newer than the ports that only a plugin has, and so must follow them."""
        return self.parameter.since > 2

    @property
    def is_whole(self) -> bool:
        return isinstance(self.parameter, Choice | Count | Semitones)

    @property
    def is_switch(self) -> bool:
        return isinstance(self.parameter, Switch)

    @property
    def is_bypass(self) -> bool:
        return self.parameter.name == "bypass" and self.is_switch

    @property
    def is_tempo(self) -> bool:
        return self.parameter.name == "bpm" and not self.options


def _title(parameter: Parameter) -> str:
    words = parameter.name.split("_")
    suffix = parameter.unit.lower().split("/")
    if parameter.unit and words[-len(suffix) :] == suffix:
        del words[-len(suffix) :]
    title = capitalised(" ".join(filter(None, words))) or parameter.name
    return "BPM" if parameter.name == "bpm" else title


def identified(ports: Sequence[Port], has_midi: bool) -> list[Port]:
    """The ports, each with a unique name, title, LV2 symbol and VST3 id.

    Where two would collide, the earlier keeps what its name gives it."""
    names = distinct([port.parameter.name for port in ports])
    wanted = ["enabled" if p.is_bypass else symbol_of(names[n]) for n, p in enumerate(ports)]
    order = sorted(range(len(ports)), key=lambda n: wanted[n] != names[n])
    symbols = dict(zip(order, distinct([wanted[n] for n in order]), strict=True))
    titles = distinct([port.title for port in ports], joiner=" ")
    ids = _ids(names, _MIDI_IDS if has_midi else ())
    return [
        replace(port, name=names[n], title=titles[n], symbol=symbols[n], id=ids[n])
        for n, port in enumerate(ports)
    ]


def _ids(names: Sequence[str], reserved: Sequence[int]) -> list[int]:
    """The CRC-32 of each name without the top bit, which hosts keep, or else the next free id."""
    wanted = [zlib.crc32(name.encode()) & 0x7FFF_FFFF for name in names]
    found: list[int] = []
    for own in wanted:
        id = own
        while id in found or id in reserved or (id != own and id in wanted):
            id = (id + 1) & 0x7FFF_FFFF
        found.append(id)
    return found


def overriders(ports: Sequence[Port]) -> dict[int, int]:
    """Each port that another can override, and that other, by their places."""
    places = {port.name: n for n, port in enumerate(ports)}
    switch = next((port.name for port in ports if port.follows_host), "")
    found = {}
    for n, port in enumerate(ports):
        own = ports[places[port.trims]].parameter if port.trims else port.parameter
        name = switch if port.is_tempo else own.overridden_by
        # In a chain, both have their member's prefix.
        prefixes = [own.name[: k + 1] for k, letter in enumerate(own.name) if letter == "_"]
        for candidate in (prefix + name for prefix in [*reversed(prefixes), ""]):
            if name and candidate in places:
                found[n] = places[candidate]
                break
    return found


class Group(NamedTuple):
    page: str
    title: str  # none for the main controls

    def __str__(self) -> str:
        return f"{self.page} {self.title}".strip()


def groups(ports: Sequence[Port]) -> dict[Group, list[int]]:
    """The places of each group's ports. Output comes last.

    A port that only plugins have goes beside the one that it serves."""
    declared = {port.name: port.parameter for port in ports}
    others = overriders(ports)
    found: dict[Group, list[int]] = {}
    for n, port in enumerate(ports):
        own = declared["bpm"] if port.follows_host else port.parameter
        title = own.group
        if port.trims:
            beside = ports[others[n]].parameter.group if n in others else ""
            title = declared[port.trims].group or beside or "Fine"
        found.setdefault(Group(own.page, title), []).append(n)
    return dict(sorted(found.items(), key=lambda group: group[0].title == "Output"))
