"""Save what the line, an effect and a user's class make of x.npy, on whatever system runs this."""

import platform
import sys

import numpy as np

import fdfaudio as fdf
from systems.comb import Comb


def render(x):
    sweep = 300 + 0.01 * np.abs(np.arange(len(x)) - 9000)
    return {
        "line": fdf.DelayLine(1024, 2, "transparent").process(x, sweep),
        "chorus": fdf.Chorus(48000, 2, feedback=0.3).process(x),
        "comb": Comb(48000, 2).process(x),
    }


if __name__ == "__main__":
    np.savez("y.npz", system=f"{sys.platform} {platform.machine()}", **render(np.load("x.npy")))
