"""A stretch of one channel as whole, dense vectors, which is what the quickest loops need.

Audio that already lies so is used where it is. Any other goes through room on the stack.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.jit import inline
from fdfkernels.simd.access import (
    load_frames,
    load_vector,
    stack_slot,
    store,
    store_frames,
    view,
)
from fdfkernels.simd.system import pointer
from fdfkernels.simd.vector import LANES

CHUNK = 1024  # frames: few enough to stay in the cache while each channel takes its turn


class Chunk(NamedTuple):
    samples: Any
    is_copy: bool


@intrinsic
def room(typer: Any, dtype: Any) -> Any:
    """Room for a chunk, which lasts as long as the kernel runs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        kind = ir.ArrayType(context.get_data_type(dtype.dtype), CHUNK)
        return builder.bitcast(stack_slot(builder, kind), cgutils.voidptr_t)

    return types.voidptr(dtype), generate


@inline
def reserve(audio: Any, start: int, count: int, channel: int, room: Any) -> Chunk:
    """A place for audio[start : start + count, channel], to be filled and then delivered."""
    is_copy = audio.strides[0] != audio.itemsize or count % LANES != 0
    own = np.intp(audio.ctypes.data) + start * audio.strides[0] + channel * audio.strides[1]
    length = (count + LANES - 1) // LANES * LANES
    return Chunk(view(room if is_copy else pointer(own), 0, audio.dtype, (length,)), is_copy)


@inline
def fetch(audio: Any, start: int, count: int, channel: int, room: Any) -> Chunk:
    """audio[start : start + count, channel]. Spare lanes repeat the last frame."""
    chunk = reserve(audio, start, count, channel, room)
    if chunk.is_copy:
        for n in range(0, count, LANES):
            store(chunk.samples, n, load_frames(audio, start + n, min(LANES, count - n), channel))
    return chunk


@inline
def deliver(chunk: Chunk, audio: Any, start: int, count: int, channel: int) -> None:
    """audio[start : start + count, channel] = chunk[:count]"""
    if chunk.is_copy:
        for n in range(0, count, LANES):
            samples = load_vector(chunk.samples, n)
            store_frames(audio, start + n, min(LANES, count - n), channel, samples)
