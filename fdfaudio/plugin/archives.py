"""A system's plugins as one zip file, for someone who has no Python."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from fdfaudio.common.atomic import replacing
from fdfaudio.plugin.bundle_formats import licence_text
from fdfaudio.plugin.bundles import Bundle
from fdfaudio.plugin.description import VENDOR, package_version
from fdfaudio.plugin.targets import Target

_PRESETS = "VST3 Presets"
_DESTINATIONS = {
    "linux": {"LV2": "~/.lv2", "VST3": "~/.vst3", _PRESETS: "~/.vst3/presets"},
    "windows": {
        "LV2": r"%APPDATA%\LV2",
        "VST3": r"C:\Program Files\Common Files\VST3",
        _PRESETS: r"Documents\VST3 Presets",
    },
    "macos": {
        "LV2": "~/Library/Audio/Plug-Ins/LV2",
        "VST3": "~/Library/Audio/Plug-Ins/VST3",
        _PRESETS: "~/Library/Audio/Presets",
    },
}
_CAUTIONS = {
    "linux": "They need glibc 2.28 or later.",
    "windows": "They need Windows 10 or later. They were tested under wine, not on Windows itself.",
    "macos": """\
These plugins were built for macOS 11 and later, but have NEVER BEEN RUN on a Mac.
Apple has not notarised them. After copying, clear their quarantine and sign them in Terminal:

    xattr -cr ~/Library/Audio/Plug-Ins/*/fdfaudio-*
    codesign --force --sign - ~/Library/Audio/Plug-Ins/VST3/fdfaudio-*.vst3""",
}
_MODE = 0o100755  # a regular file that may be run, as the libraries must be


def write_archive(bundles: Sequence[Bundle], directory: str | os.PathLike[str]) -> Path:
    """Write one target's bundles, their presets and how to install them. Return the file's path."""
    targets = {bundle.target for bundle in bundles}
    if len(targets) != 1:
        raise ValueError(f"an archive holds the bundles of one target, not of {len(targets)}")
    (target,) = targets
    files: dict[str, bytes] = {}
    for bundle in bundles:
        home = f"{bundle.format.name.upper()}/{bundle.name}"
        files |= {f"{home}/{name}": content for name, content in bundle.files.items()}
        files |= {f"{_PRESETS}/{name}": content for name, content in bundle.presets.items()}
    readme = _readme(target, {name.partition("/")[0] for name in files})
    files |= {"README.txt": readme.encode(), "LICENSE.txt": licence_text().encode()}

    stem = f"{VENDOR}-plugins-{package_version()}-{target.name}"
    Path(directory).mkdir(parents=True, exist_ok=True)
    with replacing(path := Path(directory, f"{stem}.zip")) as draft:
        _zip(draft, {f"{stem}/{name}": content for name, content in files.items()})
    return path


def _zip(path: Path, files: dict[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            is_library = Path(name).suffix in (".so", ".dylib") or "/MacOS/" in name
            entry.create_system = 3  # Unix, whose modes follow
            entry.external_attr = (_MODE if is_library else _MODE & ~0o111) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _readme(target: Target, folders: set[str]) -> str:
    places = _DESTINATIONS[target.system].items()
    table = "".join(f"    {name:<14}{place}\n" for name, place in places if name in folders)
    return f"""\
{VENDOR} plugins {package_version()} for {target.name}

To install them, copy what is inside each folder to the place beside it, and make that place if it
is not there. One format is enough: most hosts take VST3.

{table}
Then rescan plugins in your host, and look for the maker "{VENDOR}".
To uninstall them, delete what you copied.

{_CAUTIONS[target.system]}

VST is a trademark of Steinberg Media Technologies GmbH.
"""
