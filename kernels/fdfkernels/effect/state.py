"""The state of the effect kernel, beside its delay line.

    | STATE | a DAMPER per channel | scratch vectors per channel |

Zeroed memory with `sample_rate` and `controls` filled in is a new effect.
"""

import math
from typing import NamedTuple

import numpy as np

from fdfkernels.effect.controls import CONTROLS
from fdfkernels.jit import inline
from fdfkernels.ramp import RAMP
from fdfkernels.simd import LANES, view
from fdfkernels.vocabulary import (
    Array,
    Controls,
    DType,
    Memory,
)

# A read head. What cannot be ramped changes by a crossfade from one head to a new one.
HEAD = np.dtype(
    [
        ("controls", CONTROLS),  # as they were when the head was made
        ("time", RAMP),
        ("born", np.int64),
        ("voice_gain", np.float64),
        ("voice_phase", np.int64),  # from one voice to the next
        ("channel_phase", np.int64),
        ("position_m", np.float64),  # of a passing source, when the head was made
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("controls", CONTROLS),
        ("sample_rate", np.float64),
        # From here on, all is zero after a reset.
        ("applied", CONTROLS),
        ("head", HEAD),
        ("old_head", HEAD),
        ("crossfade", RAMP),  # the share of the old head
        ("phase", np.int64),
        ("phase_step", np.int64),
        *[(name, RAMP) for name in ("depth", "feedback", "ping_pong", "mix", "wet", "bypass")],
        *[(name, RAMP) for name in ("low_pass", "high_pass", "low_cut", "attenuation")],
    ],
    align=True,
)
DAMPER = np.dtype([("low_passed", np.float64), ("lows", np.float64)], align=True)
STATE_BYTES, _DAMPER_BYTES = STATE.itemsize, DAMPER.itemsize

# Where each vector lies in a channel's scratch.
INPUT, DRY, WET, RETURN, _SCRATCH = (n * LANES for n in range(5))

_TAIL_FLOOR = 2.0**-16  # a tail ends below the last bit of 16


class Channels(NamedTuple):
    dampers: Array
    scratch: Array


@inline
def state_bytes(channels: int) -> int:
    return STATE_BYTES + channels * (_DAMPER_BYTES + _SCRATCH * 8)  # enough for float64


@inline
def open_channels(memory: Memory, channels: int, dtype: DType) -> Channels:
    dampers = view(memory, STATE_BYTES, DAMPER, (channels,))
    scratch = view(memory, STATE_BYTES + channels * _DAMPER_BYTES, dtype, (channels, _SCRATCH))
    return Channels(dampers, scratch)


@inline
def base_delay(controls: Controls, sample_rate: float) -> float:
    """The delay before any modulation, in samples."""
    ms = controls.note * 60_000 / controls.bpm if controls.note > 0 else controls.time_ms
    return ms * sample_rate / 1000


@inline
def longest_delay(controls: Controls, sample_rate: float) -> float:
    """The most that these settings delay by, in samples."""
    if controls.sound_speed_m_s > 0:
        along = controls.start_m + controls.spacing_m + controls.speed_m_s * 0.1
        gaining = controls.sound_speed_m_s - controls.speed_m_s
        return math.hypot(along, controls.distance_m) / gaining * sample_rate
    return max(1.0, base_delay(controls, sample_rate) + controls.depth_ms * sample_rate / 1000)


@inline
def tail_frames(controls: Controls, sample_rate: float, taps: int) -> int:
    """How long the effect sounds after its input ends."""
    repeats = 1
    if controls.feedback != 0:
        repeats += int(math.log(_TAIL_FLOOR) / math.log(abs(controls.feedback)))
    return math.ceil(repeats * longest_delay(controls, sample_rate)) + taps // 2 - 1
