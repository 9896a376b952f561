"""The effect as its callers meet it.

Each compiles the loop with one motion, so that an echo never waits for the pitch shifter.
"""

from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.effect import passing, shifting, sweeping
from fdfkernels.effect.loop import run_with
from fdfkernels.jit import entry_point, frames_of, native
from fdfkernels.live import PROCESSOR
from fdfkernels.simd import view
from fdfkernels.vocabulary import Address, CFunction, Compiled, Frames, Memory

_MOTIONS = {"sweeping": sweeping, "passing": passing, "shifting": shifting}


@cache
def effect_kernel(motion: str, dtype: np.dtype) -> Compiled:
    """The loop with one motion, compiled for one type of sample."""
    steer_heads, place_voice = _MOTIONS[motion].steer_heads, _MOTIONS[motion].place_voice

    def run(state: Memory, line: Memory, x: Frames, y: Frames) -> None:
        run_with(steer_heads, place_voice, state, line, x, y)

    state, line, y = types.uint8[::1], from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    return entry_point(run, types.void(state, line, frames_of(dtype), y))


@cache
def effect_processor(motion: str) -> CFunction:
    """The loop with one motion, compiled for the live callback."""
    steer_heads, place_voice = _MOTIONS[motion].steer_heads, _MOTIONS[motion].place_voice

    def process(
        state: Address, line: Address, x: Address, inputs: int, y: Address, outputs: int, count: int
    ) -> None:
        x, y = view(x, 0, np.float32, (count, inputs)), view(y, 0, np.float32, (count, outputs))
        run_with(steer_heads, place_voice, state, view(line, 0, np.float32, (1,)), x, y)

    return native(process, PROCESSOR)
