"""What a portable plugin costs, beside the library that is compiled for this very processor."""

import tempfile
from functools import partial

import numpy as np
import pedalboard

from fdfaudio.plugin import PLUGINS, build
from timing import best_times, machine, print_table

RATE, FRAMES, BLOCK = 48000, 2**17, 512


def main() -> None:
    planar = np.random.default_rng(0).uniform(-0.5, 0.5, (2, FRAMES)).astype(np.float32)
    out, rows = np.empty_like(planar), []
    for filter in ("closed-form", "hinf16"):
        with tempfile.TemporaryDirectory() as folder:
            for plugin, bundle in zip(PLUGINS.values(), build(filter, formats="vst3"), strict=True):
                hosted = pedalboard.load_plugin(str(bundle.write(folder)))
                effect = plugin.effect(RATE, 2, filter=filter)
                jobs = {
                    "plugin": partial(hosted, planar, RATE, BLOCK, reset=False),
                    "library": partial(effect.process, planar.T, out.T),
                }
                ns = {job: s * 1e9 / planar.size for job, s in best_times(jobs, rounds=10).items()}
                rows.append([plugin.key, filter, *ns.values(), ns["plugin"] / ns["library"]])
    print(machine())
    print_table(
        f"Nanoseconds per sample, stereo: VST3 in pedalboard in blocks of {BLOCK}, host included",
        ["effect", "filter", "plugin", "library", "ratio"],
        rows,
    )


if __name__ == "__main__":
    main()
