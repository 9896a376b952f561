"""What a plugin costs in a host, beside the library that is compiled for this very processor."""

import tempfile
from functools import partial

import numpy as np
import pedalboard

from fdfaudio.effects import EFFECTS
from fdfaudio.plugin import build
from timing import best_times, machine, print_table

RATE, FRAMES, BLOCK = 48000, 2**17, 512


def main() -> None:
    planar = np.random.default_rng(0).uniform(-0.5, 0.5, (2, FRAMES)).astype(np.float32)
    out, jobs = np.empty_like(planar), {}
    with tempfile.TemporaryDirectory() as folder:
        for key, bundle in zip(EFFECTS, build(effects=EFFECTS, formats="vst3"), strict=True):
            hosted = pedalboard.load_plugin(str(bundle.write(folder)))
            jobs[key, "plugin"] = partial(hosted, planar, RATE, BLOCK, reset=False)
            jobs[key, "library"] = partial(EFFECTS[key](RATE, 2).process, planar.T, out.T)
        ns = {job: s * 1e9 / FRAMES for job, s in best_times(jobs, rounds=40).items()}
    print(machine())
    print_table(
        f"VST3 in pedalboard in blocks of {BLOCK}, host included",
        ["", *EFFECTS],
        [
            ["ns a stereo frame", *(ns[key, "plugin"] for key in EFFECTS)],
            ["× the library", *(ns[key, "plugin"] / ns[key, "library"] for key in EFFECTS)],
        ],
    )


if __name__ == "__main__":
    main()
