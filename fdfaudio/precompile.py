"""Fills the kernel cache, by running everything that has a kernel on a few samples."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from fdfaudio import registry
from fdfaudio.common.blocks import FLOATS
from fdfaudio.core.chain import Chain
from fdfaudio.core.delay_line import DelayLine
from fdfaudio.core.processor import Processor
from fdfaudio.editor.editor import compile_editor
from fdfaudio.effects import Echo
from fdfaudio.filters import NAMES
from fdfaudio.resampling import Resampler, sample_at, varispeed
from fdfaudio.resampling.scatter import add_at
from fdfaudio.resampling.shift import delay
from fdfkernels.hosts.live.callback import callback

_RATE = 48_000
_FRAMES = 16
_FILTERS = ("hinf16", "closed-form")  # tables have kernels of their own


def _delays() -> None:
    for samples, delays, filter in product(FLOATS, FLOATS, NAMES):
        DelayLine(1, filter=filter).process(np.zeros(_FRAMES, samples), np.zeros(_FRAMES, delays))


def _resampling() -> None:
    for x in (np.zeros(_FRAMES, samples) for samples in FLOATS):
        for speed in (2, 4, 1.25, np.pi, [1, 2]):
            varispeed(x, speed)
        sample_at(x, 0.5)
        add_at(x, 0.5, 0)
        delay(x, -np.arange(_FRAMES) / 2)
        Resampler(2, 3, low_latency=True).process(x)


def _processors() -> None:
    for kind in registry.subclasses_of(Processor).values():
        # A class with a tick is compiled ahead for its default filter only.
        one_filter = kind.tick or (kind.has_input and "filter" not in kind.declared)
        for filter in [None] if one_filter else _FILTERS:
            processor: Any = kind(_RATE, 2, filter=filter or kind.default_filter)
            for samples in FLOATS if kind.has_input else ():
                processor.process(np.zeros((_FRAMES, 2), samples))
            if not kind.has_input:
                processor.render(440, _FRAMES / _RATE)
            processor.kernel_handle()
    Chain(Echo(_RATE, 2)).kernel_handle()


WARM_UPS: dict[str, Callable[[], object]] = {
    "delays": _delays,
    "resampling": _resampling,
    "processors": _processors,
    "live": callback,
    "editor": compile_editor,
}
