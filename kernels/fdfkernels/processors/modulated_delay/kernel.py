"""The modulated delay's entry points."""

from functools import cache
from importlib import import_module

import numpy as np

from fdfkernels.contract import BLOCK, Kernel
from fdfkernels.dsp.interpolation.read import read_keeping
from fdfkernels.dsp.line_memory import CONSTANTS_AT, SHELF, SHELVED, open_line
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import local_array, record_at, view
from fdfkernels.numba_tools.simd.access import frames_at
from fdfkernels.numba_tools.vocabulary import Address, DType, Memory
from fdfkernels.processors.instance import WIRING, Plan, kernel_of, open_instance, wire
from fdfkernels.processors.modulated_delay.anti_alias import full_band
from fdfkernels.processors.modulated_delay.heads import read_two_taps
from fdfkernels.processors.modulated_delay.lfo_sweep import follow_beat
from fdfkernels.processors.modulated_delay.loop import run_with
from fdfkernels.processors.modulated_delay.settings import NEUTRAL, SETTINGS
from fdfkernels.processors.modulated_delay.sides import follow_speakers
from fdfkernels.processors.modulated_delay.state import STATE, state_bytes
from fdfkernels.processors.modulated_delay.tail import tail_frames

CONSTANTS = np.dtype([("wiring", WIRING), ("longest_s", np.float64), ("layout", np.int64)])
_SETTINGS = len(NEUTRAL)


@cache
def modulated_delay(motion: str, sample: DType, has_tables: bool, has_beat: bool) -> Kernel:
    """The loop with one motion. It is compiled only with what it will need, so that a plain echo
    never waits for the pitch shifter or the transparent filter."""
    module = import_module(f"fdfkernels.processors.modulated_delay.{motion}")
    steer_heads, place_voice = module.steer_heads, module.place_voice
    prefilter = getattr(module, "prefilter", full_band)
    read = read_keeping if has_tables else read_two_taps

    def run(memory: Address, controls: Address, address: Address) -> None:
        channels, state_memory, line_memory = open_instance(memory, sample)
        state, line = record_at(state_memory, 0, STATE), open_line(line_memory)
        block, wiring = record_at(address, 0, BLOCK), record_at(line.setup, CONSTANTS_AT, WIRING)
        wire(view(state.applied, 0, np.float64, (_SETTINGS,)), wiring, controls)
        asked = view(line.setup, 0, SHELVED, (SHELF,))[np.intp(state.applied.filter)]
        if asked.phases and not has_tables:  # until this kernel is replaced
            state.applied.filter = state.head.controls.filter
        follow_speakers(state, record_at(line.setup, CONSTANTS_AT, CONSTANTS).layout, channels)
        if has_beat:
            follow_beat(state, line, block.beat)
        x = frames_at(block.x, sample, block.frames, channels)
        y = frames_at(block.y, sample, block.frames, channels)
        smoothing = record_at(wiring.smoothing_s, 0, SETTINGS)
        run_with(
            read, steer_heads, place_voice, prefilter, state_memory, line_memory, smoothing, x, y
        )

    return kernel_of(sample, _plan, _begin, run, _tail)


@inline
def _plan(setup: Address, sample_rate: float, channels: int) -> Plan:
    longest_s = record_at(setup, CONSTANTS_AT, CONSTANTS).longest_s
    return Plan(state_bytes(channels), longest_s * sample_rate + 1, channels)


@inline
def _begin(memory: Memory, setup: Address, sample_rate: float, channels: int) -> None:
    record_at(memory, 0, STATE).sample_rate = sample_rate


def _tail(setup: Address, controls: Address, sample_rate: float) -> int:
    values = local_array(np.float64, _SETTINGS)
    wire(values, record_at(setup, CONSTANTS_AT, WIRING), controls)
    settings = record_at(values, 0, SETTINGS)
    taps = view(setup, 0, SHELVED, (SHELF,))[int(settings.filter)]["taps"]
    return tail_frames(settings, sample_rate, taps)
