"""Writing and installing a built plugin."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from fdfaudio.common.atomic import replacing
from fdfaudio.common.errors import FdfError
from fdfaudio.plugin.formats import Format
from fdfaudio.plugin.targets import Target
from fdfaudio.plugin.vst3 import RESOURCES


@dataclass(frozen=True)
class Bundle:
    """One built plugin, in memory, as `build` returns it: for one `format` and one `target` system.

    `name` is its folder's name, such as "fdfaudio-echo.vst3", and `files` maps each path inside
    that folder to the file's bytes.
    """

    name: str
    format: Format = field(repr=False)
    files: Mapping[str, bytes] = field(repr=False)
    target: Target = field(repr=False)

    @property
    def presets(self) -> dict[str, bytes]:
        """The bundle's VST3 preset files, by their paths inside the user's preset folder."""
        found = {name: data for name, data in self.files.items() if name.endswith(".vstpreset")}
        return {name.removeprefix(f"{RESOURCES}/"): data for name, data in found.items()}

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Write the bundle inside `directory`, replacing any earlier build, and return its path.

        A macOS bundle is also signed ad hoc, if Apple's `codesign` is installed.
        """
        _write(bundle := Path(directory, self.name), self.files)
        if self.target.system == "macos":
            _sign(bundle)
        return bundle

    def install(self) -> Path:
        """Write the bundle and its presets where this user's hosts look, and return its path.

        Existing preset files are kept. Raises FdfError if the bundle is for another system.
        """
        self.target.check_installable()
        bundle = self.write(self.target.folder(self.format.name))
        folder = self.target.folder("presets")
        _write(folder, {n: data for n, data in self.presets.items() if not (folder / n).exists()})
        return bundle


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    # Files are replaced, not rewritten, since a running host may have the old library mapped.
    with ExitStack() as drafts:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            drafts.enter_context(replacing(folder / name)).write_bytes(content)


def _sign(bundle: Path) -> None:
    """Sign a whole VST3 bundle, but only the library of an LV2, which macOS sees as a folder."""
    if not (codesign := shutil.which("codesign")):
        return
    for code in [bundle] if (bundle / "Contents").is_dir() else bundle.glob("*.dylib"):
        command = [codesign, "--force", "--sign", "-", str(code.absolute())]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise FdfError(f"{bundle} is written, but cannot be signed: {done.stderr.strip()}")
