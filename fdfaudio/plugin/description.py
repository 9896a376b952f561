"""What hosts are told of each plugin, derived from its effect's declarations.

Projects in a DAW refer to plugins and parameters by id. Every id is made from a name alone, so
that adding or reordering parameters changes none.
"""

import uuid
import zlib
from dataclasses import dataclass

from fdfaudio.common.parameters import Choice, Count, Number, Parameter, Switch
from fdfaudio.effects import Chorus, Echo, Effect, Flanger, Vibrato

VENDOR = "fdfaudio"

# Nearly every VST3 host reports a tempo, which without this would leave BPM with no effect.
HOST_TEMPO = Switch("Follow the host's tempo, in place of BPM.")
HOST_TEMPO.name = "host_tempo"


@dataclass(frozen=True)
class Port:
    """A parameter as one number in a range: for a choice, the index of an option."""

    parameter: Parameter
    low: float
    high: float
    default: float
    taper: float = 1.0
    options: tuple[tuple[str, float], ...] = ()  # each one's label, and its code for the kernel

    @staticmethod
    def of(parameter: Parameter) -> "Port":
        if isinstance(parameter, Choice):
            options = tuple((parameter.format(o), code) for o, code in parameter.options.items())
            default = list(parameter.options).index(parameter.default)
            return Port(parameter, 0, len(options) - 1, default, options=options)
        assert isinstance(parameter, Number)
        taper = 1.0 if isinstance(parameter, Count) else parameter.taper
        return Port(parameter, parameter.low, parameter.high, parameter.default, taper)

    @property
    def id(self) -> int:
        return zlib.crc32(self.parameter.name.encode()) & 0x7FFF_FFFF  # hosts keep the top bit

    @property
    def title(self) -> str:
        return "BPM" if self.is_tempo else self.parameter.flag.replace("-", " ").capitalize()

    @property
    def is_whole(self) -> bool:
        return isinstance(self.parameter, Choice | Count)

    @property
    def is_switch(self) -> bool:
        return isinstance(self.parameter, Switch)

    @property
    def is_bypass(self) -> bool:
        return self.parameter.name == "bypass"

    @property
    def is_tempo(self) -> bool:
        return self.parameter.name == "bpm"


@dataclass(frozen=True)
class Plugin:
    """An effect, and where each format's hosts list it."""

    effect: type[Effect]
    lv2_class: str
    vst3_categories: str

    @property
    def key(self) -> str:
        return self.effect.__name__.lower()

    @property
    def name(self) -> str:
        return f"{VENDOR} {self.effect.__name__}"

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

    def lv2_ports(self) -> list[Port]:
        return [Port.of(parameter) for parameter in self.effect.parameters.values()]

    def vst3_ports(self) -> list[Port]:
        ports = []
        for port in self.lv2_ports():
            ports += [port, Port.of(HOST_TEMPO)] if port.is_tempo else [port]
        return ports


PLUGINS = {
    plugin.key: plugin
    for plugin in (
        Plugin(Echo, "DelayPlugin", "Fx|Delay"),
        Plugin(Chorus, "ChorusPlugin", "Fx|Modulation"),
        Plugin(Flanger, "FlangerPlugin", "Fx|Modulation"),
        Plugin(Vibrato, "ModulatorPlugin", "Fx|Modulation"),
    )
}
