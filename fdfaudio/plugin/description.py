"""What hosts are told of each plugin, derived from the library's declarations.

Projects in a DAW refer to plugins and parameters by id. Every id is made from a name alone, so
that adding or reordering parameters changes none.
"""

import re
import uuid
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fdfaudio import registry
from fdfaudio.filters import FilterLike
from fdfaudio.plugin.ports import FILTER, HOST_TEMPO, Port
from fdfaudio.presets import SHIPPED, read_preset
from fdfaudio.processor import Processor

VENDOR = "fdfaudio"
LICENCE = "MIT"


@dataclass(frozen=True)
class Plugin:
    """A class with parameters, and where each format's hosts list it."""

    key: str
    effect: type[Processor]

    @staticmethod
    def of(processor: Processor) -> "Plugin":
        return Plugin(registry.name_of(type(processor)), type(processor))

    def prototype(self, filter: FilterLike | None = None) -> Processor:
        """An instance to take the kernel and its setup from, neither of which depends on the rate.
        `filter` is for those that have a choice of them."""
        chosen = {"filter": filter} if filter and "filter" in self.effect.declared else {}
        return self.effect(48_000, 2, **chosen)

    @property
    def is_instrument(self) -> bool:
        return not self.effect.has_input

    @property
    def has_events(self) -> bool:
        return self.is_instrument or self.has_tempo

    @property
    def lv2_class(self) -> str:
        return _CATEGORIES[self.effect.category][0]

    @property
    def vst3_categories(self) -> str:
        return _CATEGORIES[self.effect.category][1]

    @property
    def name(self) -> str:
        return f"{VENDOR} {self.title}"

    @property
    def title(self) -> str:
        return re.sub("(?<=[a-z0-9])(?=[A-Z])", " ", self.effect.__name__)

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
    def editor_uri(self) -> str:
        return f"{self.uri}#editor"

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
        ports = [Port.of(parameter) for parameter in self.effect.parameters.values()]
        filter_port = [Port.of(FILTER)] * ("filter" in self.effect.declared)
        return [*ports, *filter_port, *filter(None, map(Port.trim, ports))]


def package_version() -> str:
    try:
        return version("fdfaudio")
    except PackageNotFoundError:  # run from the source tree
        return "0.0.0"


_CATEGORIES = {
    "effect": ("Plugin", "Fx"),
    "delay": ("DelayPlugin", "Fx|Delay"),
    "tool": ("DelayPlugin", "Fx|Delay|Tools"),
    "reverb": ("ReverbPlugin", "Fx|Reverb"),
    "chorus": ("ChorusPlugin", "Fx|Modulation"),
    "flanger": ("FlangerPlugin", "Fx|Modulation"),
    "modulator": ("ModulatorPlugin", "Fx|Modulation"),
    "spatial": ("SpatialPlugin", "Fx|Spatial"),
    "pitch": ("PitchPlugin", "Fx|Pitch Shift"),
    "instrument": ("InstrumentPlugin", "Instrument|Synth"),
}
PLUGINS = {key: Plugin(key, kind) for key, kind in registry.subclasses_of(Processor).items()}
