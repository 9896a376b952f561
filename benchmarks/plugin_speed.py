"""What a plugin costs in a host, beside the library that is compiled for this very processor."""

import tempfile
from functools import partial

import numpy as np
import pedalboard

from fdfaudio.effects import EFFECTS
from fdfaudio.plugin import PLUGINS, build
from timing import best_times, machine, print_table

RATE, FRAMES, BLOCK = 48000, 2**17, 512


def main() -> None:
    planar = np.random.default_rng(0).uniform(-0.5, 0.5, (2, FRAMES)).astype(np.float32)
    out, jobs = np.empty_like(planar), {}
    cases = [(key, filter) for filter in ("closed-form", "hinf16") for key in EFFECTS]
    with tempfile.TemporaryDirectory() as folder:
        bundles = build(effects=EFFECTS, formats="vst3")
        paths = {key: bundle.write(folder) for key, bundle in zip(EFFECTS, bundles, strict=True)}
        for key, filter in cases:
            hosted = pedalboard.load_plugin(str(paths[key]), {"filter": filter})
            effect = PLUGINS[key].effect(RATE, 2, filter=filter)
            jobs[key, filter, "plugin"] = partial(hosted, planar, RATE, BLOCK, reset=False)
            jobs[key, filter, "library"] = partial(effect.process, planar.T, out.T)
        ns = {job: s * 1e9 / planar.size for job, s in best_times(jobs, rounds=100).items()}
    times = [(case, ns[*case, "plugin"], ns[*case, "library"]) for case in cases]
    print(machine())
    print_table(
        f"Nanoseconds per sample, stereo: VST3 in pedalboard in blocks of {BLOCK}, host included",
        ["effect", "filter", "plugin", "library", "ratio"],
        [[*case, plugin, library, plugin / library] for case, plugin, library in times],
    )


if __name__ == "__main__":
    main()
