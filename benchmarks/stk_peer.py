"""STK's plucked string and flute, compiled for this machine and callable from Python."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

_WRAPPER = """
#include <stk/Flute.h>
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
extern "C" stk::Flute *make_flute(double rate) {
    stk::Stk::setSampleRate(rate);
    return new stk::Flute(100.0);
}
extern "C" void play_flute(stk::Flute *flute, double hz, long frames, double *y) {
    flute->clear();
    flute->noteOn(hz, 0.8);
    for (long n = 0; n < frames; n++) y[n] = flute->tick();
}
"""


class Plucked:
    suffix = ""

    def __init__(self, sample_rate: float) -> None:
        make, self._play = (getattr(_library(), name + self.suffix) for name in ("make", "play"))
        make.argtypes, make.restype = [ctypes.c_double], ctypes.c_void_p
        self._play.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_long, ctypes.c_void_p]
        self._instrument = make(sample_rate)

    def render(self, frequency_hz: float, out: np.ndarray) -> np.ndarray:
        """Fill an array of float64 with one note."""
        self._play(self._instrument, frequency_hz, len(out), out.ctypes.data)
        return out


class Flute(Plucked):
    suffix = "_flute"


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peer.cpp").write_text(_WRAPPER)
        compiler = ["g++", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([*compiler, "peer.cpp", "-o", "peer.so", "-lstk"], cwd=folder, check=True)
        return ctypes.CDLL(str(Path(folder, "peer.so")))
