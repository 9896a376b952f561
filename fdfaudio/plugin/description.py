"""What hosts are told of each plugin, derived from the library's declarations.

Projects in a DAW refer to plugins and parameters by id. Every id is made from a name alone, so
that adding or reordering parameters changes none.
"""

import os
import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from itertools import combinations
from pathlib import Path
from typing import Any

from fdfaudio import registry
from fdfaudio.core.chain import Chain, kinds_of, members_of, prefixes_of
from fdfaudio.core.parameters import suggestion
from fdfaudio.core.processor import CATEGORIES, Processor
from fdfaudio.effects.kinds import Echo
from fdfaudio.filters import FilterLike
from fdfaudio.instruments.with_body import WithBody
from fdfaudio.migrations.plugin_states import absent_values, first_filter
from fdfaudio.plugin.naming import checksum, distinct, in_words, key_of, titled
from fdfaudio.plugin.ports import FILTER, HOST_TEMPO, Port, identified
from fdfaudio.presets import SHIPPED, read_preset

VENDOR = "fdfaudio"
LICENCE = "MIT"


@dataclass(frozen=True)
class Plugin:
    """A class with parameters, and where each format's hosts list it."""

    key: str
    effect: type[Processor]
    keywords: dict[str, Any] = field(default_factory=dict, hash=False)  # which set its defaults
    filters: dict[str, Any] = field(default_factory=dict, hash=False)  # given to the build

    def prototype(self) -> Processor:
        """An instance to take the kernel and its setup from, neither of which depends on the rate.
        Its filter is the one that the Filter control calls "default"."""
        return self.effect(48_000, 2, **first_filter(self.effect) | self.keywords | self.filters)

    def with_filter(self, filter: FilterLike) -> "Plugin":
        """With this filter in each effect that has a choice of them."""
        members = zip(prefixes_of(self.effect), kinds_of(self.effect), strict=True)
        chosen = {f"{p}filter": filter for p, kind in members if "filter" in kind.declared}
        return replace(self, filters=chosen)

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
            for prefix, each in zip(prefixes_of(type(what)), members_of(what), strict=True):
                keywords |= {prefix + key: value for key, value in each.to_preset().items()}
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
        key = key_of(name or _class_name(what))
        is_renamed = key != key_of(_class_name(what))
        own = vars(what).get("plugin_id")
        identity = key if not own else f"{own}:{key}" if is_renamed else own
        label = titled(name) if is_renamed else " + ".join(map(in_words, kinds_of(what)))
        return OwnPlugin(key, what, keywords, preset=name, identity=identity, label=label)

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
        return f"{VENDOR} {in_words(self.effect)}"

    @property
    def title(self) -> str:
        return self.name.removeprefix(f"{VENDOR} ")

    @property
    def summary(self) -> str:
        return ((self.effect.__doc__ or "").strip() or self.name).splitlines()[0]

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
        return "bpm" in self.effect.parameters and Port.of(self.effect.parameters["bpm"]).is_tempo

    def lv2_ports(self) -> list[Port]:
        return sorted(self._ports(), key=lambda port: port.is_late)

    def vst3_ports(self) -> list[Port]:
        """Host tempo comes straight after BPM."""
        ports = self._ports()
        if self.has_tempo:
            after = [port.is_tempo for port in ports].index(True) + 1
            ports.insert(after, ports.pop())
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
        added = [*filter(None, map(Port.trim, ports))]
        if "filter" in self.effect.declared:
            starts_apart = (
                first_filter(self.effect) and "filter" not in self.keywords | self.filters
            )
            start = self.effect.default_filter if starts_apart else FILTER.default
            added.insert(0, Port.of(FILTER.named("filter", default=start)))
        if self.has_tempo:
            added.append(replace(Port.of(HOST_TEMPO), follows_host=True, absent=0))
        absent = absent_values(self.effect)
        ports = [replace(p, absent=absent.get(p.name, p.absent)) for p in ports + added]
        return identified(ports, self.is_instrument)


@dataclass(frozen=True)
class OwnPlugin(Plugin):
    """A user's. Its id is made from its name, or from the `plugin_id` that its class may give, and
    can never be that of one which we ship."""

    preset: str = ""  # the name of the file that it was made from
    identity: str = ""  # the end of its URI
    label: str = ""  # what hosts call it

    @property
    def name(self) -> str:
        return self.label

    @property
    def stem(self) -> str:
        return f"{VENDOR}-{'own-' * (self.key in PLUGINS)}{self.key}"

    @property
    def uri(self) -> str:
        own = vars(self.effect).get("plugin_id") or ""
        if not (isinstance(own, str) and re.fullmatch(r"[\w.:-]{0,200}", own, re.ASCII)):
            raise ValueError(f"a plugin_id is letters, digits, and any of . : - _, unlike {own!r}")
        return f"urn:{VENDOR}:own:{self.identity}"

    def set_apart(self, others: list[Plugin]) -> "OwnPlugin":
        """With a checksum added to its files' name and its id, if another has the same and as good
        a claim. An ASCII name has a better claim than any other, and then a preset than a class."""
        rivals = [each for each in others if _claim(each) >= _claim(self)]
        mark = "-" + checksum(f"{self.preset}/{self.effect.__name__}/{self.label}/{self.identity}")
        shares_files = any(each.stem == self.stem for each in rivals)
        shares_id = any(each.uri == self.uri and each.stem == self.stem for each in rivals)
        return replace(
            self, key=self.key + mark * shares_files, identity=self.identity + mark * shares_id
        )


def plugins_of(wanted: Iterable[Any]) -> list[Plugin]:
    """The plugins of one build, each with an id and files of its own."""
    found: dict[Any, Plugin] = {}
    for what in [*wanted]:
        if (source := _source(what)) not in found:
            found[source] = Plugin.of(what)
    listed = [*found.values()]
    listed = [plugin for n, plugin in enumerate(listed) if plugin not in listed[:n]]
    # Hosts keep presets in a folder of the plugin's name, so those must differ too.
    plugins, names = [*listed], distinct([each.name for each in listed], joiner=" ")
    for n, each in enumerate(listed):
        if isinstance(each, OwnPlugin):
            plugins[n] = replace(each.set_apart(listed[:n] + listed[n + 1 :]), label=names[n])
    for a, b in combinations(plugins, 2):
        if a.stem == b.stem:
            raise ValueError(f"two of these plugins have the same name, {a.name}: rename one")
        if a.uri == b.uri:
            raise ValueError(f"{a.name} and {b.name} have the same id: change one's plugin_id")
    return plugins


def _source(what: Any) -> Any:
    """The same for every spelling of a file's path, since a file makes a new class at each load."""
    is_file = isinstance(what, str | os.PathLike) and "." in os.fspath(what)
    return Path(what).resolve() if is_file else id(what)


def _claim(plugin: Plugin) -> tuple[bool, bool]:
    preset = plugin.preset if isinstance(plugin, OwnPlugin) else ""
    return (preset or _class_name(plugin.effect)).isascii(), bool(preset)


def _class_name(kind: type[Processor]) -> str:
    return "-".join(kind.labels) if issubclass(kind, Chain) else kind.__name__


def package_version() -> str:
    try:
        return version("fdfaudio")
    except PackageNotFoundError:  # run from the source tree
        return "0.0.0"


PLUGINS = {key: Plugin(key, kind) for key, kind in registry.subclasses_of(Processor).items()}
