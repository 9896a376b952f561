"""STK's plucked string, compiled for this machine and callable from Python."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

_WRAPPER = """
#include <stk/Plucked.h>
extern "C" stk::Plucked *make(double rate) {
    stk::Stk::setSampleRate(rate);
    return new stk::Plucked(20.0);
}
extern "C" void play(stk::Plucked *string, double hz, long frames, double *y) {
    string->clear();
    string->noteOn(hz, 1.0);
    for (long n = 0; n < frames; n++) y[n] = string->tick();
}
"""


class Plucked:
    def __init__(self, sample_rate: float) -> None:
        self._string = _library().make(sample_rate)

    def render(self, frequency_hz: float, out: np.ndarray) -> np.ndarray:
        """Fill an array of float64 with one note."""
        _library().play(self._string, frequency_hz, len(out), out.ctypes.data)
        return out


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peer.cpp").write_text(_WRAPPER)
        compiler = ["g++", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([*compiler, "peer.cpp", "-o", "peer.so", "-lstk"], cwd=folder, check=True)
        library = ctypes.CDLL(str(Path(folder, "peer.so")))
    library.make.argtypes, library.make.restype = [ctypes.c_double], ctypes.c_void_p
    library.play.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_long, ctypes.c_void_p]
    return library
