"""The effect as a plugin's C code calls it: see kernel.h in `fdfaudio.plugin`.

C holds two blocks of memory, and looks into neither:

    a baked filter   | BAKED | its coefficients |
    an instance      | INSTANCE | the effect's state | its delay line |
"""

from typing import Any

import numpy as np
from numba import types

from fdfkernels.effect.controls import CONTROLS
from fdfkernels.effect.entries import run_effect
from fdfkernels.effect.state import STATE, state_bytes, tail_frames
from fdfkernels.interpolation import Interpolator
from fdfkernels.jit import inline
from fdfkernels.line import HEADER, describe_line, line_bytes, open_line
from fdfkernels.simd import record_at, view
from fdfkernels.simd.foreign import local_record, planar
from fdfkernels.vocabulary import (
    Address,
    Header,
)

BAKED = np.dtype(
    [("taps", np.int64), ("phases", np.int64), ("cutoff", np.float64), ("coefficients", np.int64)]
)
INSTANCE = np.dtype([("channels", np.int64), ("line_offset", np.int64)])
_BAKED_BYTES = BAKED.itemsize
_SAMPLE_BYTES = 4
_CACHE_LINE = _STATE_OFFSET = 64


def bake(filter: Interpolator) -> bytes:
    """A float32 filter as the bytes that a plugin carries."""
    header = np.array((filter.taps, filter.phases, filter.cutoff, len(filter.coefficients)), BAKED)
    return header.tobytes() + filter.coefficients.tobytes()


def size(baked: Address, longest_s: float, sample_rate: float, channels: int) -> int:
    header = local_record(HEADER)
    _describe(header, baked, longest_s, sample_rate, channels)
    return _line_offset(channels) + _whole_cache_lines(line_bytes(header, _SAMPLE_BYTES))


def start(
    memory: Address, baked: Address, longest_s: float, sample_rate: float, channels: int
) -> None:
    instance, filter = record_at(memory, 0, INSTANCE), _open_filter(baked)
    instance.channels, instance.line_offset = channels, _line_offset(channels)
    record_at(memory, _STATE_OFFSET, STATE).sample_rate = sample_rate
    header = record_at(memory, instance.line_offset, HEADER)
    _describe(header, baked, longest_s, sample_rate, channels)
    line = open_line(view(memory, instance.line_offset, np.float32, (1,)))
    for k in range(len(filter.coefficients)):
        line.filter.coefficients[k] = filter.coefficients[k]


def run(
    memory: Address,
    controls: Address,
    x0: Address,
    x1: Address,
    y0: Address,
    y1: Address,
    frames: int,
) -> None:
    instance = record_at(memory, 0, INSTANCE)
    record_at(memory, _STATE_OFFSET, STATE).controls = record_at(controls, 0, CONTROLS)
    run_effect(
        view(memory, _STATE_OFFSET, np.uint8, (state_bytes(instance.channels),)),
        view(memory, instance.line_offset, np.float32, (1,)),
        planar(x0, x1, frames, instance.channels),
        planar(y0, y1, frames, instance.channels),
    )


def tail(baked: Address, controls: Address, sample_rate: float) -> int:
    return tail_frames(record_at(controls, 0, CONTROLS), sample_rate, _open_filter(baked).taps)


@inline
def _describe(
    header: Header, baked: Address, longest_s: float, sample_rate: float, channels: int
) -> None:
    describe_line(header, longest_s * sample_rate + 1, channels, _open_filter(baked))


@inline
def _open_filter(baked: Address) -> Interpolator:
    header = record_at(baked, 0, BAKED)
    coefficients = view(baked, _BAKED_BYTES, np.float32, (header.coefficients,))
    return Interpolator(header.taps, header.phases, header.cutoff, coefficients)


@inline
def _line_offset(channels: int) -> int:
    return _STATE_OFFSET + _whole_cache_lines(state_bytes(channels))


@inline
def _whole_cache_lines(count: int) -> int:
    return (count + _CACHE_LINE - 1) // _CACHE_LINE * _CACHE_LINE


_address, _integer, _real = types.voidptr, types.int64, types.float64
ENTRY_POINTS: dict[str, tuple[Any, Any]] = {
    "kernel_size": (size, _integer(_address, _real, _real, _integer)),
    "kernel_start": (start, types.void(_address, _address, _real, _real, _integer)),
    "kernel_run": (run, types.void(*[_address] * 6, _integer)),
    "kernel_tail": (tail, _integer(_address, _address, _real)),
}
