"""Bundles for other systems and processors, played under wine and qemu where that can be done."""

import json
import os
import platform
import plistlib
import struct
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fdfaudio.common.errors import FdfError
from fdfaudio.plugin import FORMATS, PLUGINS, TARGETS
from fdfaudio.plugin.bundles import Bundle
from fdfaudio.plugin.targets import find_target
from fdfaudio.plugin.toolchain import find_zig
from support import ROOT, invoke, missing, require
from support.plugin_hosts import assert_same, binary, knob, library, lv2_controls, music
from support.wine_rig import run_windows_python

X = music(20000)
SETTINGS = [{}, {"time_ms": 21.7, "voices": 5, "feedback": 0.4, "filter": "transparent"}]
IN_PEDALBOARD = """
import json, sys, numpy, pedalboard
path, turns = sys.argv[1], json.load(open("turns.json"))
x, outputs = numpy.load("x.npy"), []
for knobs in turns:
    plugin = pedalboard.load_plugin(path)
    for name, position in knobs.items():
        plugin.parameters[name].raw_value = position
    outputs.append(plugin(x, 48000))
open("saved.vstpreset", "wb").write(plugin.preset_data)
plugin = pedalboard.load_plugin(path)
plugin.load_preset("given.vstpreset")
numpy.save("y.npy", [*outputs, plugin(x, 48000)])
"""


@pytest.fixture(scope="module")
def zig():
    return find_zig() or missing("ziglang")


@pytest.mark.slow
def test_windows_vst3_under_wine(zig, bundles_with, bundles, load_vst3, tmp_path):
    folder = bundles_with(effects=("chorus",), target="windows-x86_64")
    module = folder / "vst3/fdfaudio-chorus.vst3/Contents/x86_64-win/fdfaudio-chorus.vst3"
    turns = [{n: knob("chorus", n, value) for n, value in each.items()} for each in SETTINGS]
    (tmp_path / "turns.json").write_text(json.dumps(turns))
    np.save(tmp_path / "x.npy", X)
    on_linux = load_vst3(bundles, "chorus", mix=0.8, shape="square")
    on_linux(X, 48000)
    (tmp_path / "given.vstpreset").write_bytes(on_linux.preset_data)

    run_windows_python(tmp_path, "-c", IN_PEDALBOARD, f"Z:{module}")

    expected = [*SETTINGS, {"mix": 0.8, "shape": "square"}]
    for y, settings in zip(np.load(tmp_path / "y.npy"), expected, strict=True):
        assert_same(y, library("chorus", 48000, **settings).process(X))
    on_linux.load_preset(str(tmp_path / "saved.vstpreset"))
    assert_same(on_linux(X, 48000), library("chorus", 48000, **SETTINGS[-1]).process(X))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "emulator"),
    [
        ("linux-aarch64", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]),
        ("linux-x86_64", ["qemu-x86_64", "-cpu", "Nehalem"]),  # which has no AVX
        ("linux-x86_64", ["qemu-x86_64", "-cpu", "SandyBridge"]),  # AVX, but not AVX2
    ],
)
def test_lv2_under_qemu(zig, bundles_with, target, emulator, tmp_path):
    require(emulator[0])
    if not Path("/usr/aarch64-linux-gnu/lib").is_dir() or not Path("/usr/include/lv2").is_dir():
        missing("libc6-arm64-cross and lv2-dev")
    (tmp_path / "lv2").symlink_to("/usr/include/lv2")
    compiler = [zig, "cc", "-O2", "-s", "-target", TARGETS[target].machines[0].zig, f"-I{tmp_path}"]
    source, host = ROOT / "tests/support/lv2_host.c", tmp_path / "host"
    subprocess.run([*compiler, source, "-o", host, "-ldl"], check=True)
    module = binary(bundles_with(effects=("chorus",), target=target), "chorus", "lv2")
    names = [port.parameter.name for port in PLUGINS["chorus"].lv2_ports()]
    for settings in SETTINGS:
        controls = lv2_controls("chorus", settings).items()
        ports = [str(word) for name, n in controls for word in (4 + names.index(name), n)]
        command = [*emulator, host, module, str(len(X)), *ports]
        done = subprocess.run(command, input=X.T.tobytes(), capture_output=True, check=True)
        y = np.frombuffer(done.stdout, np.float32).reshape(2, -1).T
        assert_same(y, library("chorus", 48000, **settings).process(X))


@pytest.mark.slow
def test_one_command_makes_every_archive(zig, tmp_path):
    result = invoke("plugin", tmp_path, "--archive", "--effect", "chorus")
    assert result.exit_code == 0
    assert "never been run" in result.stderr
    inside = {}
    for target in TARGETS:
        (path,) = tmp_path.glob(f"fdfaudio-plugins-*-{target}.zip")
        with zipfile.ZipFile(path) as archive:
            inside[target] = {n.partition("/")[2]: archive.read(n) for n in archive.namelist()}
        assert b"MIT License" in inside[target]["LICENSE.txt"]
        assert (b"NEVER BEEN RUN" in inside[target]["README.txt"]) == (target == "macos")
    preset = "VST3 Presets/fdfaudio/fdfaudio Chorus/Ensemble.vstpreset"
    assert len({files[preset] for files in inside.values()}) == 1

    contents, lv2 = "VST3/fdfaudio-chorus.vst3/Contents", "LV2/fdfaudio-chorus.lv2"
    assert inside["linux-aarch64"][f"{contents}/aarch64-linux/fdfaudio-chorus.so"][18] == 183
    assert inside["windows-x86_64"][f"{lv2}/fdfaudio-chorus.dll"][:2] == b"MZ"
    assert b"<fdfaudio-chorus.dll>" in inside["windows-x86_64"][f"{lv2}/manifest.ttl"]
    name = plistlib.loads(inside["macos"][f"{contents}/Info.plist"])["CFBundleExecutable"]
    fat = inside["macos"][f"{contents}/MacOS/{name}"]
    assert fat[:8] == bytes.fromhex("cafebabe 00000002")
    for n, processor in enumerate([0x1000007, 0x100000C]):
        named, _, offset, size, _ = struct.unpack_from(">5I", fat, 8 + 20 * n)
        assert (
            struct.unpack_from("<II", fat, offset) == (0xFEEDFACF, processor) and named == processor
        )
        assert all(
            e in fat[offset : offset + size] for e in (b"_bundleEntry", b"_GetPluginFactory")
        )


@pytest.mark.parametrize(
    ("system", "processor", "lv2", "vst3"),
    [
        ("Linux", "aarch64", ".lv2", ".vst3"),
        ("Darwin", "arm64", "Library/Audio/Plug-Ins/LV2", "Library/Audio/Plug-Ins/VST3"),
        ("Windows", "AMD64", "Roaming/LV2", "Local/Programs/Common/VST3"),
    ],
)
def test_each_system_has_its_folders(system, processor, lv2, vst3, tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: processor)
    places = {"APPDATA": "Roaming", "LOCALAPPDATA": "Local", "COMMONPROGRAMFILES": "Common"}
    for variable, place in (places | {"HOME": ""}).items():
        monkeypatch.setenv(variable, str(tmp_path / place))
    target = find_target()
    assert target in TARGETS.values() and target.is_native
    assert (target.folder("lv2"), target.folder("vst3")) == (tmp_path / lv2, tmp_path / vst3)
    if system == "Windows":
        (tmp_path / "Common").mkdir()
        assert target.folder("vst3") == tmp_path / "Common" / "VST3"


@pytest.mark.skipif(os.name == "nt", reason="its codesign is a shell script")
def test_a_bundle_for_macos_is_signed_where_that_can_be_done(tmp_path, monkeypatch):
    layouts = {"vst3": "Contents/MacOS/a", "lv2": "a.dylib"}
    bundles = [Bundle(f"a.{n}", FORMATS[n], {p: b""}, TARGETS["macos"]) for n, p in layouts.items()]
    monkeypatch.setenv("PATH", str(tmp_path))
    assert bundles[0].write(tmp_path).is_dir()
    (codesign := tmp_path / "codesign").write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/log')
    codesign.chmod(0o755)
    for bundle in [*bundles, replace(bundles[0], target=TARGETS["linux-x86_64"])]:
        bundle.write(tmp_path)
    signed = [f"--force --sign - {tmp_path}/{name}" for name in ("a.vst3", "a.lv2/a.dylib")]
    assert (tmp_path / "log").read_text().splitlines() == signed
    codesign.write_text("#!/bin/sh\necho detritus not allowed >&2; exit 1")
    with pytest.raises(FdfError, match="cannot be signed: detritus not allowed"):
        bundles[0].write(tmp_path)


def test_a_target_is_found_in_any_letter_case():
    assert find_target("macOS") is TARGETS["macos"]


@pytest.mark.parametrize("typed", ["osx", "win", ""])
def test_an_unknown_target_is_not_guessed_at(typed, tmp_path):
    result = invoke("plugin", tmp_path, "--target", typed)
    assert result.exit_code == 2
    assert all(name in result.stderr for name in TARGETS)
