"""Guards against a loop gain above 1 in a user's class: a file fails, and a plugin is clipped."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.core.chain import members_of
from fdfaudio.core.measured_tail import copy_of, silence_for
from fdfaudio.core.processor import Processor

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

_SILENT, _LOUD, _BLOCK = 1e-7, 4.0, 1 << 13
_SETTLED_S, _LONGEST_GROWTH_S = 15, 1000


def is_users(processor: Processor) -> bool:
    """Whether it has a tick and its class is not a shipped one."""
    is_shipped = type(processor).__module__.startswith("fdfaudio.")
    return bool(processor.tick) and not is_shipped


def plugin_kernel(processor: Processor) -> "Kernel":
    """The kernel for a plugin. One with a user's class is clipped at +12 dBFS."""
    from fdfkernels.processors.ceiling import with_ceiling

    kernel = processor.make_kernel(np.float32, whole=True)
    needs_one = any(map(is_users, members_of(processor)))
    return with_ceiling(kernel, processor.has_input) if needs_one else kernel


def refuse_a_runaway(processor: Processor) -> None:
    """Raise an FdfError if the sound in a user's class would grow without bound, however slowly.

    It plays a copy: an effect on silence, and an instrument that was loud on its loudest note.
    """
    member: Any
    for member in filter(is_users, members_of(processor)):
        if member.has_input:
            copy = copy_of(member, output_gain_db=0, bypass=False)
        elif (note := member._engine.loudest_note())[0] > _LOUD:
            copy = copy_of(member, volume=member.declared["volume"].from_knob(1))
            copy.reset()
            copy.note_on(np.clip(note[1], *member.range_hz))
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
    length, done, earlier = max(processor._engine.capacity(), int(rate)), 0, np.inf
    while True:
        peak = 0.0
        for _ in range(0, length, _BLOCK):
            peak = max(peak, float(abs(processor.process(silence)).max()))
            if processor.fault:  # a fault at a low level is some other mistake
                return max(peak, earlier if done else 0) > 5 * _LOUD
        done += length
        if peak < _SILENT or (peak < 1.01 * earlier and done >= max(_SETTLED_S * rate, length + 1)):
            return False
        if done > max(_LONGEST_GROWTH_S * rate, length):
            return peak > 1.4 * earlier
        length, earlier = 2 * length, peak
