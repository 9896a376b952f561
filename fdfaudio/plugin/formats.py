"""The plugin formats: what goes into a bundle, and where hosts look for it."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fdfaudio.plugin.description import Plugin, Port
from fdfaudio.plugin.lv2 import turtle_files


@dataclass(frozen=True)
class Format:
    name: str  # also the suffix of its bundles, and the start of its shims' names
    headers: tuple[str, ...]  # that the system must have
    ports: Callable[[Plugin], list[Port]]
    contents: Callable[[Plugin, bytes], dict[str, bytes]]  # by path, given the shared library

    def bundle_name(self, plugin: Plugin) -> str:
        return f"{plugin.stem}.{self.name}"

    @property
    def user_folder(self) -> Path:
        return Path.home() / f".{self.name}"


def _lv2(plugin: Plugin, library: bytes) -> dict[str, bytes]:
    turtle = {name: text.encode() for name, text in turtle_files(plugin).items()}
    return {f"{plugin.stem}.so": library} | turtle


def _vst3(plugin: Plugin, library: bytes) -> dict[str, bytes]:
    return {f"Contents/{platform.machine()}-linux/{plugin.stem}.so": library}


FORMATS = {
    "lv2": Format("lv2", ("lv2/core/lv2.h",), Plugin.lv2_ports, _lv2),
    "vst3": Format("vst3", (), Plugin.vst3_ports, _vst3),
}
