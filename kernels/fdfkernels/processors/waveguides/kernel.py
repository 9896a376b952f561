"""The instruments' entry points."""

import math
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from fdfkernels.contract import BLOCK, Kernel
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import CONSTANTS_AT, advance, filter_in_slot, open_line
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import local_array, record_at, view
from fdfkernels.numba_tools.simd.access import frames_at
from fdfkernels.numba_tools.simd.system import pointer
from fdfkernels.numba_tools.vocabulary import Address, Memory, Record
from fdfkernels.processors.instance import WIRING, Plan, kernel_of, open_instance, wire
from fdfkernels.processors.waveguides import records
from fdfkernels.processors.waveguides.messages import receive
from fdfkernels.processors.waveguides.polyphony import run_voices
from fdfkernels.processors.waveguides.records import CONSTANTS, KNOBS, STATE, Signals

_TAIL_DB = 96


@inline
def _no_bytes(setup: Address, sample_rate: float) -> int:
    return 0


@cache
def waveguides(
    model: ModuleType,
    form: type[Interpolator],
    own_bytes: Any = _no_bytes,
    follow: Any = None,
    finish: Any = None,
) -> Kernel:
    """Make the kernel of one model, for one form of filter.

    Optional hooks: `own_bytes` sizes extra memory after the state, `follow` reads extra controls
    once a block, and `finish` processes the mix.
    """
    has_controls, has_finish = follow is not None, finish is not None

    @inline
    def plan(setup: Address, sample_rate: float, channels: int) -> Plan:
        lowest_hz = record_at(setup, CONSTANTS_AT, CONSTANTS).lowest_hz
        state_bytes = records.STATE_BYTES + own_bytes(setup, sample_rate)
        return Plan(state_bytes, sample_rate / lowest_hz, records.VOICES * model.RINGS)

    def run(memory: Address, controls: Address, address: Address) -> None:
        channels, state, line_memory = open_instance(memory, np.float32)
        block, line = record_at(address, 0, BLOCK), open_line(line_memory)
        wiring = record_at(line.setup, CONSTANTS_AT, WIRING)
        wire(view(state, 0, np.float64, (KNOBS,)), wiring, controls)
        if has_controls:
            follow(state, line, controls)
        signals = _signals(block)
        y = frames_at(block.y, np.float32, block.frames, channels)
        run_voices(model, state, line, form(*filter_in_slot(line.setup, 0, np.float32)), signals, y)
        if has_finish:
            finish(state, line, y)
        advance(line_memory, line, block.frames)

    return kernel_of(np.float32, plan, _begin, run, _tail, _receive)


@inline
def _signals(block: Record) -> Signals:
    given = view(pointer(block.signals), 0, np.int64, (4,))
    a, b, c, d = (given[0], given[1], given[2], given[3]) if block.signals else (0, 0, 0, 0)
    return Signals(
        view(pointer(a), 0, np.float64, (block.frames * (a != 0),)),
        view(pointer(b), 0, np.float64, (block.frames * (b != 0),)),
        view(pointer(c), 0, np.float64, (block.frames * (c != 0),)),
        view(pointer(d), 0, np.float64, (block.frames * (d != 0),)),
    )


@inline
def _begin(memory: Memory, setup: Address, sample_rate: float, channels: int) -> None:
    state, constants = record_at(memory, 0, STATE), record_at(setup, CONSTANTS_AT, CONSTANTS)
    state.sample_rate, state.seed = sample_rate, constants.seed
    state.lowest_hz = constants.lowest_hz
    state.highest_hz = min(constants.highest_hz, np.floor(sample_rate / constants.shortest_period))
    state.body_frames, gains, given = constants.body_frames, state.body_gains, constants.body_gains
    for note in range(records.MIDI_NOTES):
        gains[note] = given[note]


def _receive(memory: Address, status: int, data1: int, data2: int) -> int:
    return receive(open_instance(memory, np.float32).state, status, data1, data2)


def _tail(setup: Address, controls: Address, sample_rate: float) -> int:
    """The frames from the last note's release until it has fallen by _TAIL_DB."""
    values = local_array(np.float64, KNOBS)
    wire(values, record_at(setup, CONSTANTS_AT, WIRING), controls)
    release_s = record_at(values, 0, records.SETTINGS).release_s
    return math.ceil(release_s * _TAIL_DB / 60 * sample_rate) + 2 * records.TICK
