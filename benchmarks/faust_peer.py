"""Faust's delay lines, compiled for this machine and callable from Python."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

MAX_DELAY = 1024

_WRAPPER = """
#include <algorithm>
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>
#include "peer.h"
static mydsp peer;
extern "C" void start() { peer.init(48000); }
extern "C" void run(int frames, float *x, float *delay, float *y) {
    float *inputs[] = {x, delay};
    peer.compute(frames, inputs, &y);
}
"""


def faust_job(
    function: str, options: list[str], x: np.ndarray, delay: np.ndarray
) -> Callable[[], np.ndarray]:
    """A job that delays x with a function of delays.lib, such as "fdelay(" or "fdelayltv(3, "."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Faust sizes its buffers as if every input lay within ±1, so the delay goes in scaled.
        (folder / "peer.dsp").write_text(
            f'import("stdfaust.lib");\n'
            f"process(x, d) = de.{function}{MAX_DELAY}, d * {MAX_DELAY}, x);\n"
        )
        (folder / "peer.cpp").write_text(_WRAPPER)
        subprocess.run(["faust", *options, "peer.dsp", "-o", "peer.h"], cwd=folder, check=True)
        compiler = ["g++", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([*compiler, "peer.cpp", "-o", "peer.so"], cwd=folder, check=True)
        library = ctypes.CDLL(str(folder / "peer.so"))
    library.start()
    scaled, y = (delay / MAX_DELAY).astype(np.float32), np.empty_like(x)
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in (x, scaled, y)]

    def job() -> np.ndarray:
        library.run(len(x), *pointers)
        return y

    return job
