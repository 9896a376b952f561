"""A moment's use of everything that has a kernel, which compiles them all."""

from itertools import product

import numpy as np

from fdfaudio.common.blocks import FLOATS
from fdfaudio.effects import EFFECTS
from fdfaudio.filters import NAMES
from fdfaudio.instruments import INSTRUMENTS
from fdfaudio.line import DelayLine
from fdfaudio.resampling import Resampler, sample_at, varispeed
from fdfkernels.hosts.live.callback import callback

_RATE = 48_000
_FRAMES = 16
_FILTERS = ("hinf16", "closed-form")  # tables have kernels of their own


def _delays() -> None:
    for samples, delays, filter in product(FLOATS, FLOATS, NAMES):
        DelayLine(1, filter=filter).process(np.zeros(_FRAMES, samples), np.zeros(_FRAMES, delays))


def _resampling() -> None:
    for x in (np.zeros(_FRAMES, samples) for samples in FLOATS):
        varispeed(x, 2)
        varispeed(x, 1.25)
        varispeed(x, np.pi)
        varispeed(x, [1, 2])
        sample_at(x, 0.5)
        Resampler(2, 3, low_latency=True).process(x)


def _effects() -> None:
    for kind, filter, samples in product(EFFECTS.values(), _FILTERS, FLOATS):
        kind(_RATE, 2, filter=filter).process(np.zeros((_FRAMES, 2), samples))


def _instruments() -> None:
    for kind, filter in product(INSTRUMENTS.values(), _FILTERS):
        instrument = kind(_RATE, filter=filter)
        instrument.render(440, _FRAMES / _RATE)
        instrument.native()


def _live() -> None:
    callback()
    for kind, filter in product(EFFECTS.values(), _FILTERS):
        kind(_RATE, 2, filter=filter).native()


REHEARSALS = {
    "delays": _delays,
    "resampling": _resampling,
    "effects": _effects,
    "instruments": _instruments,
    "live": _live,
}
