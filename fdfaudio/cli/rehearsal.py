"""A moment's use of everything that has a kernel, which compiles them all."""

from itertools import product

import numpy as np

from fdfaudio.common.blocks import FLOATS
from fdfaudio.effects import EFFECTS
from fdfaudio.filters import NAMES
from fdfaudio.instruments import INSTRUMENTS
from fdfaudio.line import DelayLine
from fdfkernels.live import callback

_RATE = 48_000
_FRAMES = 16


def _delays() -> None:
    for samples, delays, filter in product(FLOATS, FLOATS, NAMES):
        DelayLine(1, filter=filter).process(np.zeros(_FRAMES, samples), np.zeros(_FRAMES, delays))


def _effects() -> None:
    for kind, samples in product(EFFECTS.values(), FLOATS):
        kind(_RATE, 2).process(np.zeros((_FRAMES, 2), samples))


def _instruments() -> None:
    for kind in INSTRUMENTS.values():
        instrument = kind(_RATE)
        instrument.process(_FRAMES)
        instrument.native()


def _live() -> None:
    callback()
    for kind in EFFECTS.values():
        kind(_RATE, 2).native()


REHEARSALS = {"delays": _delays, "effects": _effects, "instruments": _instruments, "live": _live}
