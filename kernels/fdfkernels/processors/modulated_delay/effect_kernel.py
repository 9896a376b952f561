"""The effect as Python and the live callback call it.

The loop is compiled with one motion, and with the reads of tables only if it `has_tables`. So a
plain echo never waits for the pitch shifter or the transparent filter to compile.
"""

from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.compiler.jit import entry_point, frames_of, native
from fdfkernels.compiler.simd import view
from fdfkernels.compiler.vocabulary import Address, CFunction, Compiled, Frames, Memory
from fdfkernels.dsp.interpolation import read_closed_form, read_vector
from fdfkernels.hosts.live import PROCESSOR
from fdfkernels.processors.modulated_delay import lfo_sweep as sweeping
from fdfkernels.processors.modulated_delay import moving_source as passing
from fdfkernels.processors.modulated_delay import splicing as shifting
from fdfkernels.processors.modulated_delay.loop import run_with

_MOTIONS = {"sweeping": sweeping, "passing": passing, "shifting": shifting}


@cache
def effect_kernel(motion: str, has_tables: bool, dtype: np.dtype) -> Compiled:
    """The loop with one motion, compiled for one type of sample."""
    steer_heads, place_voice = _MOTIONS[motion].steer_heads, _MOTIONS[motion].place_voice
    read = read_vector if has_tables else read_closed_form

    def run(state: Memory, line: Memory, x: Frames, y: Frames) -> None:
        run_with(read, steer_heads, place_voice, state, line, x, y, has_tables)

    state, line, y = types.uint8[::1], from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    return entry_point(run, types.void(state, line, frames_of(dtype), y))


@cache
def effect_processor(motion: str, has_tables: bool) -> CFunction:
    """The loop with one motion, compiled for the live callback."""
    steer_heads, place_voice = _MOTIONS[motion].steer_heads, _MOTIONS[motion].place_voice
    read = read_vector if has_tables else read_closed_form

    def process(
        state: Address, line: Address, x: Address, inputs: int, y: Address, outputs: int, count: int
    ) -> None:
        x, y = view(x, 0, np.float32, (count, inputs)), view(y, 0, np.float32, (count, outputs))
        memory = view(line, 0, np.float32, (1,))
        run_with(read, steer_heads, place_voice, state, memory, x, y, has_tables)

    return native(process, PROCESSOR)
