"""What every engine shares. C holds two blocks of memory, and looks into neither:

the baked filters   | a SHELVED for each | their coefficients |
an instance         | INSTANCE | the engine's state | its delay line |
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numba import types

from fdfkernels.compiler.jit import Signature, inline
from fdfkernels.compiler.simd import CACHE_LINE, record_at, view
from fdfkernels.compiler.simd.foreign import local_record
from fdfkernels.compiler.vocabulary import Address, Array, Compiled, Memory
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import HEADER, describe_line, line_bytes, open_line
from fdfkernels.processors.modulated_delay.state import SHELF, SHELVED

INSTANCE = np.dtype(
    [("channels", np.int64), ("line_offset", np.int64), ("is_on_the_beat", np.bool_)], align=True
)
_SAMPLE_BYTES = 4
_LIMITS = 3

EntryPoints: TypeAlias = dict[str, tuple[Compiled, Signature]]


class Instance(NamedTuple):
    channels: int
    state: Memory
    line: Memory


class Plan(NamedTuple):
    """The memory that an engine needs."""

    state_bytes: int
    max_delay: float
    rings: int


def bake(filters: Sequence[Interpolator]) -> bytes:
    """Float32 filters as a plugin carries them. The first is its line's own."""
    shelf = np.zeros(SHELF, SHELVED)
    baked = bytearray(shelf.nbytes)
    offsets: dict[bytes, int] = {}
    for place, (taps, phases, cutoff, coefficients) in enumerate(filters):
        if (content := coefficients.tobytes()) not in offsets:
            baked += bytes(-len(baked) % CACHE_LINE)
            offsets[content] = len(baked)
            baked += content
        shelf[place] = taps, phases, cutoff, offsets[content], len(coefficients)
    return shelf.tobytes() + baked[shelf.nbytes :]


def _ignore(memory: Address, status: int, data1: int, data2: int) -> None:
    pass


def _no_latency(baked: Address, controls: Address, sample_rate: float) -> int:
    return 0


def entry_points(
    plan: Callable[[Array, float, int], Plan],
    begin: Callable[[Memory, Address, Array, float], None],
    run: Compiled,
    receive: Compiled = _ignore,
    latency: Compiled = _no_latency,
) -> EntryPoints:
    """An engine's functions for C. `begin` fills in its zeroed state."""

    def size(baked: Address, limits: Address, sample_rate: float, channels: int) -> int:
        needs = plan(view(limits, 0, np.float64, (_LIMITS,)), sample_rate, channels)
        header = local_record(HEADER)
        describe_line(header, needs.max_delay, needs.rings, own_filter(baked))
        return _line_offset(needs) + _whole_cache_lines(line_bytes(header, _SAMPLE_BYTES))

    def start(
        memory: Address, baked: Address, limits: Address, sample_rate: float, channels: int
    ) -> None:
        numbers = view(limits, 0, np.float64, (_LIMITS,))
        needs, filter = plan(numbers, sample_rate, channels), own_filter(baked)
        header = record_at(memory, 0, INSTANCE)
        header.channels, header.line_offset = channels, _line_offset(needs)
        _, state, line = open_instance(memory)
        describe_line(record_at(line, 0, HEADER), needs.max_delay, needs.rings, filter)
        coefficients = open_line(line).filter.coefficients
        for k in range(len(coefficients)):
            coefficients[k] = filter.coefficients[k]
        begin(state, baked, numbers, sample_rate)

    address, integer, real = types.voidptr, types.int64, types.float64
    return {
        "size": (size, integer(address, address, real, integer)),
        "start": (start, types.void(address, address, address, real, integer)),
        "run": (run, types.void(address, address, real, *[address] * 4, integer)),
        "receive": (receive, types.void(address, integer, integer, integer)),
        "latency": (latency, integer(address, address, real)),
    }


@inline
def open_instance(memory: Address) -> Instance:
    header = record_at(memory, 0, INSTANCE)
    state = view(memory, CACHE_LINE, np.uint8, (header.line_offset - CACHE_LINE,))
    line = view(memory, header.line_offset, np.float32, (1,))
    return Instance(header.channels, state, line)


@inline
def own_filter(baked: Address) -> Interpolator:
    first = record_at(baked, 0, SHELVED)
    coefficients = view(baked, first.address, np.float32, (first.coefficients,))
    return Interpolator(first.taps, first.phases, first.cutoff, coefficients)


@inline
def _line_offset(needs: Plan) -> int:
    return CACHE_LINE + _whole_cache_lines(needs.state_bytes)


@inline
def _whole_cache_lines(count: int) -> int:
    return (count + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
