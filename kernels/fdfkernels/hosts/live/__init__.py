"""What runs on the sound card's thread."""

from numba import types

# What a stream plays: process(state, line, x, inputs, y, outputs, frames), on interleaved float32.
PROCESSOR = types.void(*[types.voidptr] * 3, types.intp, types.voidptr, types.intp, types.intp)
