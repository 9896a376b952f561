"""The plugin formats, and the files in a bundle of each."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from fdfaudio.editor.ports import Port
from fdfaudio.plugin.description import Plugin
from fdfaudio.plugin.lv2 import lv2_files
from fdfaudio.plugin.targets import Target
from fdfaudio.plugin.vst3 import RESOURCES, vst3_files


@dataclass(frozen=True)
class Format:
    """A plugin format: LV2 or VST3."""

    name: str  # also the suffix of its bundles, and the prefix of its shims' file names
    ports: Callable[[Plugin], list[Port]]
    files: Callable[[Plugin, Target, bytes], dict[str, bytes]]  # by path, given the shared library
    licence: str  # the path of the licence in a bundle

    def contents(self, plugin: Plugin, target: Target, library: bytes) -> dict[str, bytes]:
        """All the files of a bundle by their paths, with its shared `library` and its licences."""
        from fdfaudio.editor.font import FONT_FOLDER  # slow to import

        licences = {self.licence: licence_text().encode()}
        if target.windowing:
            licences[f"{self.licence}-DejaVu"] = (FONT_FOLDER / "LICENSE_DEJAVU").read_bytes()
        return self.files(plugin, target, library) | licences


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
