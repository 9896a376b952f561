"""The systems that plugins are built for, and where their hosts look for them."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import platformdirs

from fdfaudio.core.parameters import suggestion


class Machine(NamedTuple):
    """One kind of processor under one system, as LLVM and as zig name it."""

    triple: str
    zig: str

    @property
    def cpus(self) -> dict[str, str]:
        """What the kernel is compiled for, by the prefix of its symbols in kernel.h."""
        is_x86 = self.triple.startswith("x86_64")
        return {"kernel": "x86-64-v2", "avx2": "x86-64-v3"} if is_x86 else {"kernel": "generic"}


@dataclass(frozen=True)
class Target:
    name: str
    system: str
    machines: tuple[Machine, ...]

    @property
    def suffix(self) -> str:
        """Of a shared library."""
        return {"linux": ".so", "windows": ".dll", "macos": ".dylib"}[self.system]

    @property
    def windowing(self) -> str | None:
        """The name of the shim that gives the editor a window, if there is one."""
        return {"linux": "x11", "windows": "win32"}.get(self.system)

    @property
    def is_native(self) -> bool:
        return self.name == _native_name()

    def folder(self, kind: str) -> Path:
        """Where this user's hosts look for "lv2" or "vst3" bundles, or for VST3 "presets"."""
        home = Path.home()
        if self.system == "linux":
            return home / (".vst3/presets" if kind == "presets" else f".{kind}")
        if self.system == "macos":
            audio = home / "Library" / "Audio"
            return audio / "Presets" if kind == "presets" else audio / "Plug-Ins" / kind.upper()
        if kind == "presets":
            return platformdirs.user_documents_path() / "VST3 Presets"
        if kind == "lv2":
            return Path(os.environ.get("APPDATA", home / "AppData" / "Roaming"), "LV2")
        # Every host searches the common folder, but only an administrator may write to it.
        if (common := os.environ.get("COMMONPROGRAMFILES")) and _takes_folders(
            Path(common, "VST3")
        ):
            return Path(common, "VST3")
        return Path(os.environ.get("LOCALAPPDATA", home / "AppData/Local"), "Programs/Common/VST3")


def _linux(processor: str) -> Target:
    machine = Machine(f"{processor}-unknown-linux-gnu", f"{processor}-linux-gnu.2.28")
    return Target(f"linux-{processor}", "linux", (machine,))


_WINDOWS = (Machine("x86_64-w64-windows-gnu", "x86_64-windows-gnu"),)
_MACS = (
    Machine("x86_64-apple-macosx11.0.0", "x86_64-macos.11.0"),
    Machine("arm64-apple-macosx11.0.0", "aarch64-macos.11.0"),
)
TARGETS = {
    target.name: target
    for target in (
        _linux("x86_64"),
        _linux("aarch64"),
        Target("windows-x86_64", "windows", _WINDOWS),
        Target("macos", "macos", _MACS),
    )
}


def find_target(name: str | None = None) -> Target:
    """A target by its name, however its processor is spelt. With none, it is this machine's."""
    plain = _plain(_native_name() if name is None else name)
    if plain in TARGETS:
        return TARGETS[plain]
    if name is None and plain.startswith("linux-"):
        return _linux(platform.machine())
    asked = plain if name is None else name
    raise ValueError(f"there is no plugin target {asked!r}: {suggestion(asked, TARGETS)}")


def _native_name() -> str:
    return _plain(f"{platform.system()}-{platform.machine()}")


def _plain(name: str) -> str:
    system, _, processor = name.lower().partition("-")
    spellings = {"amd64": "x86_64", "x86-64": "x86_64", "": "x86_64", "arm64": "aarch64"}
    processor = spellings.get(processor, processor)
    if system in ("macos", "mac", "darwin") and processor in ("x86_64", "aarch64", "universal"):
        return "macos"  # one bundle holds both
    return f"{system}-{processor}"


def _takes_folders(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        probe = folder / f"fdfaudio-{os.urandom(4).hex()}"
        probe.mkdir()  # Windows' own `access` looks at no permissions
        probe.rmdir()
    except OSError:
        return False
    return True
