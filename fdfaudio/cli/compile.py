"""`fdfaudio compile`: fills the kernel cache, by running every kernel on a few samples."""

import logging
import time
from itertools import product
from typing import Any

import click
import numpy as np

import fdfaudio as fdf
from fdfaudio import registry
from fdfaudio.cli.shared.console import tell
from fdfaudio.common.blocks import FLOATS
from fdfaudio.filters import NAMES

_RATE = 48_000
_FRAMES = 16
_FILTERS = ("hinf16", "closed-form")  # tables have kernels of their own


@click.command()
def compile() -> None:
    """Compile every kernel now, so that no later run waits.

    Useful before a gig, or in a container image. The cache is valid for this CPU and these versions
    of fdfaudio, numba, numpy and Python. NUMBA_CACHE_DIR chooses its folder.
    """
    from fdfaudio.editor.editor import compile_editor
    from fdfkernels.hosts.live.callback import callback
    from fdfkernels.numba_tools.jit.store import cache_folder

    if (folder := cache_folder()) is None:
        raise fdf.FdfError("no cache folder can be written to: set NUMBA_CACHE_DIR to one that can")
    logging.getLogger("fdfkernels").setLevel(logging.WARNING)  # no notices of compiling
    for name, warm_up in (WARM_UPS | {"live": callback, "editor": compile_editor}).items():
        started = time.monotonic()
        warm_up()
        tell(f"{name:12}{time.monotonic() - started:5.1f} s")
    tell(f"The kernels are in {folder}")


def _delays() -> None:
    for samples, delays, filter in product(FLOATS, FLOATS, NAMES):
        line = fdf.DelayLine(1, filter=filter)
        line.process(np.zeros(_FRAMES, samples), np.zeros(_FRAMES, delays))


def _resampling() -> None:
    for x in (np.zeros(_FRAMES, samples) for samples in FLOATS):
        for speed in (2, 4, 1.25, np.pi, [1, 2]):
            fdf.varispeed(x, speed)
        fdf.sample_at(x, 0.5)
        fdf.add_at(x, 0.5, 0)
        fdf.delay(x, -np.arange(_FRAMES) / 2)
        fdf.Resampler(2, 3, low_latency=True).process(x)


def _processors() -> None:
    for kind in registry.subclasses_of(fdf.Processor).values():
        # A class with a tick is compiled ahead for its default filter only.
        one_filter = kind.tick or (kind.has_input and "filter" not in kind.declared)
        for filter in [None] if one_filter else _FILTERS:
            processor: Any = kind(_RATE, 2, filter=filter or kind.default_filter)
            for samples in FLOATS if kind.has_input else ():
                processor.process(np.zeros((_FRAMES, 2), samples))
            if not kind.has_input:
                processor.render(440, _FRAMES / _RATE)
            processor.kernel_handle()
    fdf.Chain(fdf.Echo(_RATE, 2)).kernel_handle()


WARM_UPS: dict[str, Any] = {"delays": _delays, "resampling": _resampling, "processors": _processors}
