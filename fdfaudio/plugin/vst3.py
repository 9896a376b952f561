"""The files of a VST3 bundle, on each system, and its presets."""

import plistlib
import re
import struct
from typing import Any

from fdfaudio.plugin.description import LICENCE, VENDOR, Plugin, package_version
from fdfaudio.plugin.targets import Target

RESOURCES = "Contents/Resources"
_STATE_VERSION = 1  # as in shims/vst3_state.c
_HEADER = struct.Struct("<4si32sq")


def vst3_files(plugin: Plugin, target: Target, library: bytes) -> dict[str, bytes]:
    folder = re.sub(r'[<>:"/\\|?*]', "_", plugin.name)  # Windows forbids these characters
    files = {
        f"{RESOURCES}/{VENDOR}/{folder}/{title}.vstpreset": _preset(plugin, settings)
        for title, settings in plugin.presets().items()
    }
    cpu = target.name.partition("-")[2]
    if target.system == "linux":
        return files | {f"Contents/{cpu}-linux/{plugin.stem}.so": library}
    if target.system == "windows":
        return files | {f"Contents/{cpu}-win/{plugin.stem}.vst3": library}
    return files | {
        f"Contents/MacOS/{plugin.stem}": library,
        "Contents/Info.plist": _property_list(plugin),
        "Contents/PkgInfo": b"BNDL????",
    }


def _preset(plugin: Plugin, settings: dict[str, Any]) -> bytes:
    """A .vstpreset file: a header, the component's state, and a chunk list with that one entry."""
    ports = plugin.vst3_ports()
    state = struct.pack("<4sII", b"fdfa", _STATE_VERSION, len(ports))
    for port in ports:
        state += struct.pack("<Id", port.id, port.number_in(settings))
    class_id = plugin.class_id.hex.upper().encode()
    chunks = struct.pack("<4si4sqq", b"List", 1, b"Comp", _HEADER.size, len(state))
    return _HEADER.pack(b"VST3", 1, class_id, _HEADER.size + len(state)) + state + chunks


def _property_list(plugin: Plugin) -> bytes:
    properties = {
        "CFBundleExecutable": plugin.stem,
        "CFBundleIdentifier": f"{VENDOR}.vst3.{plugin.stem.removeprefix(f'{VENDOR}-')}",
        "CFBundleInfoDictionaryVersion": "6.0",
        "CFBundleName": plugin.name,
        "CFBundlePackageType": "BNDL",
        "CFBundleShortVersionString": package_version(),
        "CFBundleSignature": "????",
        "CFBundleVersion": package_version(),
        "NSHumanReadableCopyright": f"The {VENDOR} authors, under the {LICENCE} licence",
    }
    return plistlib.dumps(properties)
