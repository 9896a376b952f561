"""What hosts are told of each plugin, derived from the library's declarations.

Projects in a DAW refer to plugins and parameters by id. Every id is made from a name alone, so
that adding or reordering parameters changes none.
"""

import os
import re
import uuid
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from fdfaudio import registry
from fdfaudio.chain import Chain, kinds_of, members_of, prefixes_of
from fdfaudio.effects.kinds import Echo
from fdfaudio.filters import FilterLike
from fdfaudio.instruments.with_body import WithBody
from fdfaudio.parameters import suggestion
from fdfaudio.plugin.ports import FILTER, HOST_TEMPO, Port
from fdfaudio.presets import SHIPPED, read_preset
from fdfaudio.processor import CATEGORIES, Processor

VENDOR = "fdfaudio"
LICENCE = "MIT"


@dataclass(frozen=True)
class Plugin:
    """A class with parameters, and where each format's hosts list it."""

    key: str
    effect: type[Processor]
    keywords: dict[str, Any] = field(default_factory=dict, hash=False)  # which set its defaults

    def prototype(self, filter: FilterLike | None = None) -> Processor:
        """An instance to take the kernel and its setup from, neither of which depends on the rate.
        `filter` is for those that have a choice of them."""
        chosen = {"filter": filter} if filter and "filter" in self.effect.declared else {}
        return self.effect(48_000, 2, **self.keywords | chosen)

    @staticmethod
    def of(what: Any) -> "Plugin":
        """From a name, FILE.py, a preset's file, a class, or a processor with its settings."""
        name, keywords = "", dict[str, Any]()
        if isinstance(what, str | os.PathLike):
            if (text := os.fspath(what)).lower() in PLUGINS:
                return PLUGINS[text.lower()]
            if text.lower().endswith(".toml"):
                name, (what, keywords, _) = Path(text).stem, read_preset(Path(text), None, 48_000)
            elif registry.is_known(text):
                what = registry.load(text)
            else:
                raise ValueError(f"there is no plugin effect {text!r}: {suggestion(text, PLUGINS)}")
        if isinstance(what, Processor):
            members = zip(prefixes_of(type(what)), members_of(what), strict=True)
            keywords = {p + n: v for p, each in members for n, v in each.to_preset().items()}
            what = type(what)
        if not (isinstance(what, type) and issubclass(what, Processor)):
            raise TypeError(
                f"a plugin is made from a name, a file or a processor, not from {what!r}"
            )
        if issubclass(kinds_of(what)[0], WithBody) and f"{prefixes_of(what)[0]}body" in keywords:
            raise ValueError("a plugin cannot have a string's body, which is for one sample rate")
        shipped = PLUGINS.get(registry.name_of(what))
        if shipped and shipped.effect is what and not name and not keywords:
            return shipped
        name = name or ("-".join(what.labels) if issubclass(what, Chain) else what.__name__)
        return OwnPlugin(
            re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") or "own", what, keywords
        )

    @property
    def is_instrument(self) -> bool:
        return not self.effect.has_input

    @property
    def has_events(self) -> bool:
        return self.is_instrument or self.has_tempo

    @property
    def lv2_class(self) -> str:
        return CATEGORIES[self.effect.category][0]

    @property
    def vst3_categories(self) -> str:
        return CATEGORIES[self.effect.category][1]

    @property
    def name(self) -> str:
        return f"{VENDOR} {_in_words(self.effect)}"

    @property
    def title(self) -> str:
        return self.name.removeprefix(f"{VENDOR} ")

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
        return sorted(self._ports() + tempo, key=lambda port: port.is_late)

    def vst3_ports(self) -> list[Port]:
        ports = []
        for port in self._ports():
            ports += [port, Port.of(HOST_TEMPO)] if port.is_tempo else [port]
        return sorted(ports, key=lambda port: port.is_late)

    @property
    def lv2_events_at(self) -> int:
        """The controls that come before LV2's ports for events and latency."""
        return sum(not port.is_late for port in self.lv2_ports())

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
        if self.effect is Echo and not self.keywords:
            ports = [port.without_bars() for port in ports]
        if self.keywords:
            settings = self.prototype().settings
            ports = [replace(p, default=p.number(settings[p.parameter.name])) for p in ports]
        filter_port = [Port.of(FILTER)] * ("filter" in self.effect.declared)
        return [*ports, *filter_port, *filter(None, map(Port.trim, ports))]


class OwnPlugin(Plugin):
    """A user's. Its id is made from its name, or from the `plugin_id` that its class may give, and
    can never be that of one which we ship."""

    @property
    def name(self) -> str:
        if issubclass(self.effect, Chain) and self.key == "-".join(self.effect.labels):
            return " + ".join(map(_in_words, self.effect.kinds))
        if self.key != self.effect.__name__.lower():
            return self.key.replace("-", " ").title()
        return _in_words(self.effect)

    @property
    def stem(self) -> str:
        return f"{VENDOR}-{'own-' * (self.key in PLUGINS)}{self.key}"

    @property
    def uri(self) -> str:
        own = vars(self.effect).get("plugin_id") or self.key
        if not re.fullmatch(r"[\w.:-]{1,200}", own, re.ASCII):
            raise ValueError(f"a plugin_id is letters, digits, and any of . : - _, unlike {own!r}")
        return f"urn:{VENDOR}:own:{own}"


def _in_words(kind: type) -> str:
    return re.sub("(?<=[^A-Z])(?=[A-Z])", " ", kind.__name__)


def package_version() -> str:
    try:
        return version("fdfaudio")
    except PackageNotFoundError:  # run from the source tree
        return "0.0.0"


PLUGINS = {key: Plugin(key, kind) for key, kind in registry.subclasses_of(Processor).items()}
