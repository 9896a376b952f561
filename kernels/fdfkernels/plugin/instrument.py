"""The instruments' engine, with one model.

Its limits are the lowest and the highest pitch in hertz, and the shortest period in samples.
"""

from importlib import import_module

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import record_at, view
from fdfkernels.compiler.simd.foreign import planar
from fdfkernels.compiler.simd.records import copy_record
from fdfkernels.compiler.vocabulary import Address, Array, Memory
from fdfkernels.contract import EntryPoints, Plan, entry_points, open_instance
from fdfkernels.processors.waveguides.events import take_events
from fdfkernels.processors.waveguides.messages import receive
from fdfkernels.processors.waveguides.polyphony import run_instrument
from fdfkernels.processors.waveguides.records import (
    CONTROLS,
    MEMORY,
    STATE,
    VOICE,
    VOICES,
    VOICES_AT,
)

_STATE_BYTES = MEMORY.itemsize


def engine(name: str) -> EntryPoints:
    model = import_module(name)

    @inline
    def plan(limits: Array, sample_rate: float, channels: int) -> Plan:
        return Plan(_STATE_BYTES + 0, sample_rate / limits[0], VOICES * model.RINGS)

    def run(
        memory: Address,
        controls: Address,
        beat: float,
        x0: Address,
        x1: Address,
        y0: Address,
        y1: Address,
        frames: int,
    ) -> None:
        channels, state, line = open_instance(memory)
        no_pitch = view(memory, 0, np.float64, (0,))
        copy_record(record_at(state, 0, STATE).controls, record_at(controls, 0, CONTROLS))
        y = planar(y0, y1, frames, channels)
        run_instrument(model, state, line, no_pitch, y)

    def play(memory: Address, status: int, data1: int, data2: int) -> None:
        """Notes come on the audio thread, so the queue is emptied at once and never fills."""
        state = open_instance(memory).state
        receive(state, status, data1, data2)
        take_events(model, state, view(state, VOICES_AT, VOICE, (VOICES,)))

    return entry_points(plan, _begin, run, receive=play)


@inline
def _begin(memory: Memory, baked: Address, limits: Array, sample_rate: float) -> None:
    state = record_at(memory, 0, STATE)
    state.sample_rate, state.lowest_hz = sample_rate, limits[0]
    state.highest_hz = min(limits[1], np.floor(sample_rate / limits[2]))
