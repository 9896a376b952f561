"""The effects' engine, with one motion. Its only limit is the longest delay in seconds."""

import math
from importlib import import_module

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import record_at, view
from fdfkernels.compiler.simd.foreign import planar
from fdfkernels.compiler.simd.records import copy_record
from fdfkernels.compiler.vocabulary import Address, Array, Memory, Record, State
from fdfkernels.contract import INSTANCE, EntryPoints, Plan, entry_points, open_instance
from fdfkernels.dsp.interpolation import read_vector
from fdfkernels.dsp.line_memory import Line, open_line
from fdfkernels.dsp.ring_buffer import MIRROR, place
from fdfkernels.processors.modulated_delay.lfo_sweep import move_sweep
from fdfkernels.processors.modulated_delay.loop import run_with
from fdfkernels.processors.modulated_delay.settings import CONTROLS
from fdfkernels.processors.modulated_delay.state import (
    SHELF,
    SHELVED,
    STATE,
    TURN,
    longest_delay,
    state_bytes,
)

# Hosts round their position to ticks, and the oscillator its pace. Neither is worth a crossfade.
_SLACK_BEATS, _SLACK_TURNS = 0.002, 0.001


def engine(motion: str) -> EntryPoints:
    module = import_module(motion)
    steer_heads, place_voice = module.steer_heads, module.place_voice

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
        channels, state_memory, line_memory = open_instance(memory)
        state = record_at(state_memory, 0, STATE)
        copy_record(state.controls, record_at(controls, 0, CONTROLS))
        _follow(record_at(memory, 0, INSTANCE), state, open_line(line_memory), beat)
        x, y = planar(x0, x1, frames, channels), planar(y0, y1, frames, channels)
        run_with(read_vector, steer_heads, place_voice, state_memory, line_memory, x, y)

    return entry_points(_plan, _begin, run)


@inline
def _plan(limits: Array, sample_rate: float, channels: int) -> Plan:
    return Plan(state_bytes(channels), limits[0] * sample_rate + 1, channels)


@inline
def _begin(memory: Memory, baked: Address, limits: Array, sample_rate: float) -> None:
    state, shelf = record_at(memory, 0, STATE), view(baked, 0, SHELVED, (SHELF,))
    state.sample_rate = sample_rate
    for k in range(SHELF):
        state.shelf[k] = shelf[k]
        state.shelf[k].address += np.intp(shelf.ctypes.data)


@inline
def _follow(header: Record, state: State, line: Line, beat: float) -> None:
    """Keep a sweep that lasts a note value where it would be, had it begun at the host's beat 0."""
    note = state.controls.rate_note
    if note == 0 or not math.isfinite(beat):
        header.is_on_the_beat = False
        return
    turns = beat / note
    phase = int((turns - np.floor(turns)) * TURN) & (TURN - 1)
    error = abs(((phase - state.phase + TURN // 2) & (TURN - 1)) / TURN - 0.5)
    if header.is_on_the_beat and error < _SLACK_BEATS / note + _SLACK_TURNS:
        return
    if line.frame >= state.crossfade.end or line.frame == 0:
        header.is_on_the_beat = True
        # In silence it jumps, so that no render begins with what is left of an earlier phase.
        if _is_silent(state, line):
            state.phase = phase
        else:
            move_sweep(state, line.frame, phase)


@inline
def _is_silent(state: State, line: Line) -> bool:
    reach = int(longest_delay(state.applied, state.sample_rate)) + MIRROR
    for frame in range(line.frame - min(reach, line.frame), line.frame):
        for ring in line.rings:
            if ring[place(ring, frame)] != 0:
                return False
    return True
