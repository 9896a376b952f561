"""What hosts are told of each plugin, derived from the library's declarations.

Projects in a DAW refer to plugins and parameters by id. Every id is made from a name alone, so
that adding or reordering parameters changes none.
"""

import math
import re
import uuid
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any, ClassVar, NamedTuple

from fdfaudio.effects import EFFECTS
from fdfaudio.effects import sample_delay as delay
from fdfaudio.filters import NAMES, FilterLike
from fdfaudio.instruments import INSTRUMENTS
from fdfaudio.instruments.instrument import DEFAULT_FILTER, MIN_SAMPLE_RATE
from fdfaudio.parameters import Number
from fdfaudio.plugin.ports import FILTER, HOST_TEMPO, Port
from fdfaudio.presets import SHIPPED, read_preset
from fdfkernels.plugin import delay_controls
from fdfkernels.processors.modulated_delay.settings import NEUTRAL

VENDOR = "fdfaudio"
LICENCE = "MIT"


class Engine(NamedTuple):
    """A module of `fdfkernels.plugin`, and the motion or the model that it is compiled with."""

    module: str
    variant: str = ""


@dataclass(frozen=True)
class Plugin:
    """A class with parameters, and where each format's hosts list it."""

    key: str
    effect: Any
    lv2_class: str
    vst3_categories: str

    is_instrument: ClassVar[bool] = False
    has_latency: ClassVar[bool] = False
    min_sample_rate: ClassVar[float] = 1

    @property
    def engine(self) -> Engine:
        raise NotImplementedError

    @property
    def limits(self) -> tuple[float, ...]:
        """The numbers that its engine is made with."""
        raise NotImplementedError

    @property
    def controls(self) -> dict[str, float]:
        """The engine's controls in their order, with the values of those that are not offered."""
        raise NotImplementedError

    @property
    def tail(self) -> tuple[float, float]:
        """The seconds, and samples beyond them, that it may sound for at any setting."""
        return math.inf, 0

    def filters(self, chosen: FilterLike) -> tuple[FilterLike, ...]:
        """What it carries, with its line's own filter first."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        return f"{VENDOR} {re.sub('(?<=.)(?=[A-Z])', ' ', self.effect.__name__)}"

    @property
    def summary(self) -> str:
        return (self.effect.__doc__ or self.name).splitlines()[0]

    @property
    def stem(self) -> str:
        """The name of its files, which share a folder with other makers' echoes."""
        return f"{VENDOR}-{self.key}"

    @property
    def uri(self) -> str:
        return f"urn:{VENDOR}:{self.key}"

    @property
    def class_id(self) -> uuid.UUID:
        return uuid.uuid5(uuid.NAMESPACE_URL, self.uri)

    @property
    def has_tempo(self) -> bool:
        return "bpm" in self.effect.parameters

    def lv2_ports(self) -> list[Port]:
        """Its tempo was always the host's to drive, so it follows that unless it is told not to."""
        tempo = [replace(Port.of(HOST_TEMPO), default=1)] if self.has_tempo else []
        return self._ports() + tempo

    def vst3_ports(self) -> list[Port]:
        ports = []
        for port in self._ports():
            ports += [port, Port.of(HOST_TEMPO)] if port.is_tempo else [port]
        return ports

    def presets(self) -> dict[str, dict[str, Any]]:
        """The settings of each shipped preset, by its title. Note values follow the host."""
        found = {}
        for name in SHIPPED:
            kind, settings, _ = read_preset(name, None, 48_000)
            if kind is self.effect:
                notes = [v for key, v in settings.items() if key.endswith("note") and v != "off"]
                title = name.replace("-", " ").capitalize()
                found[title] = settings | ({HOST_TEMPO.name: True} if notes else {})
        return found

    def _ports(self) -> list[Port]:
        return [Port.of(parameter) for parameter in self.effect.parameters.values()]


class EffectPlugin(Plugin):
    @property
    def engine(self) -> Engine:
        return Engine(
            "fdfkernels.plugin.effect",
            f"fdfkernels.processors.modulated_delay.{self.effect.motion}",
        )

    @property
    def limits(self) -> tuple[float, ...]:
        return (self.effect.longest_s,)

    @property
    def controls(self) -> dict[str, float]:
        return dict(NEUTRAL)

    @property
    def tail(self) -> tuple[float, float]:
        """Hosts may ask only once. It ends where the library's does, below the last bit of 16."""
        parameters = self.effect.parameters
        if "freeze" in parameters:
            return math.inf, 0
        feedback = parameters.get("feedback")
        repeats = -16 / math.log2(feedback.high) if isinstance(feedback, Number) else 0
        return (1 + int(repeats)) * self.effect.longest_s, _LONGEST_FILTER

    def filters(self, chosen: FilterLike) -> tuple[FilterLike, ...]:
        return chosen, *NAMES

    def _ports(self) -> list[Port]:
        ports = super()._ports()
        return [*ports, Port.of(FILTER), *filter(None, map(Port.trim, ports))]


class DelayPlugin(Plugin):
    has_latency = True

    @property
    def engine(self) -> Engine:
        return Engine("fdfkernels.processors.two_delays")

    @property
    def limits(self) -> tuple[float, ...]:
        return delay.LIMITS

    @property
    def controls(self) -> dict[str, float]:
        return dict.fromkeys(delay_controls.NAMES, 0)

    @property
    def tail(self) -> tuple[float, float]:
        return delay.LIMITS[0], delay.LIMITS[1] + _LONGEST_FILTER

    def filters(self, chosen: FilterLike) -> tuple[FilterLike, ...]:
        return ("transparent",)


class InstrumentPlugin(Plugin):
    is_instrument = True
    min_sample_rate = MIN_SAMPLE_RATE

    @property
    def engine(self) -> Engine:
        return Engine(
            "fdfkernels.plugin.instrument", f"fdfkernels.processors.waveguides.{self.effect.model}"
        )

    @property
    def limits(self) -> tuple[float, ...]:
        return *self.effect.compass_hz, self.effect.shortest_period

    @property
    def controls(self) -> dict[str, float]:
        from fdfkernels.processors.waveguides.records import CONTROLS

        return dict.fromkeys(CONTROLS.names or (), 0)

    def filters(self, chosen: FilterLike) -> tuple[FilterLike, ...]:
        return (DEFAULT_FILTER,)


def package_version() -> str:
    try:
        return version("fdfaudio")
    except PackageNotFoundError:  # run from the source tree
        return "0.0.0"


_LONGEST_FILTER = 128
_CATEGORIES = {
    "echo": ("DelayPlugin", "Fx|Delay"),
    "chorus": ("ChorusPlugin", "Fx|Modulation"),
    "flanger": ("FlangerPlugin", "Fx|Modulation"),
    "vibrato": ("ModulatorPlugin", "Fx|Modulation"),
    "doppler": ("SpatialPlugin", "Fx|Spatial"),
    "pitchshift": ("PitchPlugin", "Fx|Pitch Shift"),
}
PLUGINS: dict[str, Plugin] = {
    plugin.key: plugin
    for plugin in (
        *(EffectPlugin(key, kind, *_CATEGORIES[key]) for key, kind in EFFECTS.items()),
        DelayPlugin("delay", delay.Delay, "DelayPlugin", "Fx|Delay|Tools"),
        *(
            InstrumentPlugin(key, kind, "InstrumentPlugin", "Instrument|Synth")
            for key, kind in INSTRUMENTS.items()
        ),
    )
}
