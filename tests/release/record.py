"""Record what a release offers and stores, into a folder named after its version.

Run this once for each release, with that release first on the path:

    PYTHONPATH=RELEASE:RELEASE/kernels:tests python -P -m release.record VERSION
"""

import json
import lzma
import pickle
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import fdfaudio as fdf
from plugin.conftest import TRAVESTY
from plugin.hosts import Vst3Host, points
from release import subjects
from support import ROOT

PLUGIN_SETTINGS = {
    "echo": {"time_ms": 20.3, "feedback": 0.6, "ping_pong": True, "high_cut_hz": 3000},
    "chorus": {"voices": 4, "shape": "triangle", "mix": 0.7},
    "flanger": {"through_zero": True, "feedback": -0.4},
    "vibrato": {"rate_hz": 7, "depth_ms": 1.5},
    "doppler": {"start_m": 10, "distance_m": 2, "filter": "hinf16"},
    "pitchshift": {"semitones": -5, "window_ms": 20, "output_gain_db": -3},
    "delay": {
        "left_samples": 10.25,
        "right_time_ms": -2,
        "right_invert": True,
        "lookahead": "5 ms",
    },
    "pluck": {"decay_s": 1.5, "stiffness": 0.0004},
    "bowed": {"pressure": 0.8, "attack_s": 0.01},
    "reed": {"breath": 0.7, "volume": 0.5},
}


def write_json(path, entries):
    """An entry on each line, so that a difference can be read."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def record_interface(folder):
    names = {name: pkgutil.resolve_name(name) for name in subjects.public_names()}
    write_json(folder / "names.json", {n: subjects.signature(v) for n, v in names.items()})
    write_json(folder / "commands.json", subjects.commands())
    write_json(folder / "parameters.json", subjects.declarations())
    write_json(folder / "midi.json", subjects.midi_numbers())
    (folder / "paths.txt").write_text("".join(f"{p}\n" for p in sorted(set(subjects.paths()))))


def record_stored(folder, scratch):
    outputs = {name: make() for name, make in subjects.sounds().items()}
    for name, thing in subjects.running().items():
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(thing)))
        outputs[f"pickled-{name}"] = subjects.go_on(thing)

    (scratch / "curve.csv").write_text("0s,1ms\n0.1s,2.5ms\n")
    (scratch / "speeds.csv").write_text("0s,0.8\n0.1s,1.5\n")
    values = subjects.values(scratch / "curve.csv", scratch / "speeds.csv")
    (folder / "values.pickle.xz").write_bytes(lzma.compress(values))
    for name, use in subjects.USES.items():
        outputs[f"pickled-{name}"] = use(pickle.loads(values)[name])

    design = pickle.loads(values)["design"]
    fdf.design.save_design(design, folder / "design.json")
    fdf.design_table(design.weight, 4, phases=8).save(folder / "table.npz")
    fdf.resolve_filter("transparent").save(folder / "table-two-stages.npz")
    for path in folder.glob("table*.npz"):
        outputs[path.stem] = fdf.delay(subjects.signal(), 1.3, path)
    kind, settings = subjects.EFFECT_SETTINGS["echo-tape"]
    fdf.save_preset(kind(subjects.RATE, **settings), folder / "preset.toml")
    string = fdf.instruments.Pluck(subjects.RATE, body=subjects.body(), filter="hinf8", decay_s=1)
    fdf.save_preset(string, folder / "preset-pluck.toml")
    outputs["preset-pluck"] = string.render(220, 0.15)
    return outputs


def record_plugins(folder, scratch):
    for bundle in fdf.plugin.build():
        bundle.write(scratch / bundle.format.name)
    source = ROOT / "tests/plugin/vst3_host.c"
    program = scratch / "host"
    subprocess.run(["cc", "-fms-extensions", f"-I{TRAVESTY}", source, "-o", program], check=True)
    vst3, plugins, outputs = Vst3Host(program, scratch, scratch), {}, {}
    for name, settings in PLUGIN_SETTINGS.items():
        class_id, *rows = vst3(name, "class", *(f"parameter {n}" for n in range(400))).answers
        vst3(
            name,
            "start 48000",
            *points(name, **settings),
            "process 0",
            f"save {folder / name}.vst3state",
        )
        state = folder / f"{name}.vst3state"
        outputs[f"plugin-{name}"] = subjects.restored(vst3, name, state).stereo
        text = (scratch / "lv2" / f"fdfaudio-{name}.lv2" / f"fdfaudio-{name}.ttl").read_text()
        plugins[name] = {
            "class_id": class_id,
            "vst3": [row for row in rows if row],
            "lv2": subjects.lv2_ports(text),
            "state": settings,
        }
    write_json(folder / "plugins.json", plugins)
    return outputs


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        record_interface(folder)
        outputs = record_stored(folder, Path(scratch)) | record_plugins(folder, Path(scratch))
        np.savez_compressed(folder / "outputs.npz", **outputs)
