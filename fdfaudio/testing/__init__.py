"""A conformance test for any processor, such as an effect or an instrument of your own."""

import warnings
from copy import deepcopy
from functools import partial

from fdfaudio.core.processor import Processor
from fdfaudio.testing.checks import CHECKS, New

__all__ = ["CHECKS", "check_processor"]


def check_processor(processor: type[Processor] | Processor) -> None:
    """Test that a processor behaves as file commands, live streams and plugins require.

    `processor` is a class, which is tested at its defaults in stereo at 48 kHz, or an instance,
    which is copied and not changed. The checks cover block sizes, reset, pickling, presets, NaN in
    the input, extreme settings, latency and tail. The first that fails raises AssertionError.
    """
    if isinstance(processor, type):
        kind = processor
        new: New = partial(kind, 48_000, 2)
    else:
        kind, pattern = type(processor), deepcopy(processor)
        pattern.reset()
        new = partial(deepcopy, pattern)
    for name, check in CHECKS.items():
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".* was silenced at", RuntimeWarning)
            try:
                fault = next(check(new), "")
            except RuntimeWarning as silenced:
                name, fault = "staying in bounds", str(silenced)
        if fault:
            raise AssertionError(f"{kind.__name__} fails the check of {name}: {fault}")
