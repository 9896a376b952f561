"""The plugin formats, and what goes into a bundle of each."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from fdfaudio.plugin.description import Plugin
from fdfaudio.plugin.lv2 import lv2_files
from fdfaudio.plugin.ports import Port
from fdfaudio.plugin.targets import Target, find_target
from fdfaudio.plugin.vst3 import RESOURCES, vst3_files

_FONT_LICENCE = Path(__file__).parents[1] / "editor" / "Inter-OFL.txt"


@dataclass(frozen=True)
class Format:
    name: str  # also the suffix of its bundles, and the start of its shims' names
    ports: Callable[[Plugin], list[Port]]
    files: Callable[[Plugin, Target, bytes], dict[str, bytes]]  # by path, given the library
    licence: str  # its path

    def bundle_name(self, plugin: Plugin) -> str:
        return f"{plugin.stem}.{self.name}"

    def contents(self, plugin: Plugin, target: Target, library: bytes) -> dict[str, bytes]:
        licences = {self.licence: licence_text().encode()}
        if target.windowing:
            licences[f"{self.licence}-Inter"] = _FONT_LICENCE.read_bytes()
        return self.files(plugin, target, library) | licences

    @property
    def user_folder(self) -> Path:
        return find_target().folder(self.name)


def licence_text() -> str:
    try:
        installed = distribution("fdfaudio").read_text("licenses/LICENSE")
    except PackageNotFoundError:
        installed = None
    return installed or (Path(__file__).parents[2] / "LICENSE").read_text("utf-8")


FORMATS = {
    "lv2": Format("lv2", Plugin.lv2_ports, lv2_files, "LICENSE"),
    "vst3": Format("vst3", Plugin.vst3_ports, vst3_files, f"{RESOURCES}/LICENSE"),
}
