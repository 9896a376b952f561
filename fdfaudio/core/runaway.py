"""A user's class may have a loop with a gain above 1. Its file fails, and its plugin is clipped."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.core.chain import members_of
from fdfaudio.core.measured_tail import capacity_of, copy_of, silence_for
from fdfaudio.core.processor import Processor
from fdfaudio.core.ticking import Ticking

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

_SILENT, _LOUD, _BLOCK = 1e-7, 4.0, 1 << 13
_SETTLED_S, _LONGEST_GROWTH_S = 15, 1000


def is_users(processor: Processor) -> bool:
    """Whether it has a tick that is not of a shipped class, and so may do anything."""
    is_shipped = type(processor).__module__.startswith("fdfaudio.")
    return isinstance(processor, Ticking) and bool(processor.tick) and not is_shipped


def plugin_kernel(processor: Processor) -> "Kernel":
    """A plugin cannot fail, so one with a user's class gets a ceiling at +12 dBFS."""
    from fdfkernels.processors.ceiling import with_ceiling

    kernel = processor.make_kernel(np.float32, whole=True)
    needs_one = any(map(is_users, members_of(processor)))
    return with_ceiling(kernel, processor.has_input) if needs_one else kernel


def refuse_a_runaway(processor: Processor) -> None:
    """Raise an FdfError if what a user's class holds now grows without bound, however slowly.

    Of an instrument that has been loud, its loudest note is held. The processor is left as it is.
    """
    member: Any
    for member in filter(is_users, members_of(processor)):
        if member.has_input:
            copy = copy_of(member, output_gain_db=0, bypass=False)
        elif member._shared["loudest"] > _LOUD:
            copy = copy_of(member, volume=member.declared["volume"].from_knob(1))
            copy.reset()
            copy.note_on(np.clip(member._shared["loudest_hz"], *member.range_hz))
        else:
            continue
        with warnings.catch_warnings(action="ignore"):
            if _runs_away(copy):
                raise FdfError(
                    f"{type(member).__name__} runs away: its output grows without bound, so a loop "
                    "in it has a gain above 1. Lower its feedback, or saturate the loop"
                )


def _runs_away(processor: Any) -> bool:
    """Compare the peaks of stretches of silence, each twice as long as the last."""
    rate, silence = processor.sample_rate, silence_for(processor, _BLOCK)
    length, done, earlier = max(capacity_of(processor), int(rate)), 0, np.inf
    while True:
        peak = 0.0
        for _ in range(0, length, _BLOCK):
            peak = max(peak, float(abs(processor.process(silence)).max()))
            if processor.fault:  # one that is quiet is a mistake that the file never came to
                return max(peak, earlier if done else 0) > 5 * _LOUD
        done += length
        if peak < _SILENT or (peak < 1.01 * earlier and done >= max(_SETTLED_S * rate, length + 1)):
            return False
        if done > max(_LONGEST_GROWTH_S * rate, length):
            return peak > 1.4 * earlier
        length, earlier = 2 * length, peak
