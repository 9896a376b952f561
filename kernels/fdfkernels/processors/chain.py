"""Processors in series. Each after the first works in place, on the output of the one before.

In Python, `linked` calls the members by their handles, and nothing new is compiled. A plugin has no
Python, so there `stage` compiles one member's kernel together with the rest of the chain:

    the setup    | STAGE | the member's | the rest's |
    the memory   | PLACES | the member's | the rest's |
"""

from functools import cache
from typing import Any

import numpy as np

from fdfkernels.contract import BLOCK, HANDLE, Kernel
from fdfkernels.dsp.line_memory import CONSTANTS_AT
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import CACHE_LINE, local_array, record_at, view
from fdfkernels.numba_tools.simd.system import call_address, copy_words, pointer
from fdfkernels.numba_tools.vocabulary import Address, Array, Compiled
from fdfkernels.processors.instance import ignore_midi, no_frames

MOST_CONTROLS = 256
STAGE = np.dtype(
    [
        ("rest_at", np.int64),
        ("controls", np.int64),
        ("sources", np.int64, MOST_CONTROLS),  # for each of the member's, one of the chain's or -1
        ("fixed", np.float64, MOST_CONTROLS),  # its value in that case
        ("spare", np.int64, 6),  # up to a cache line
    ]
)
PLACES = np.dtype([("setup", np.intp), ("rest_at", np.int64)])
_MEMBER_AT, _BLOCK_WORDS = STAGE.itemsize, BLOCK.itemsize // 8


@inline
def offset_by(address: Address, offset: int) -> Address:
    return pointer(np.intp(view(address, offset, np.uint8, (1,)).ctypes.data))


@inline
def _in_place(words: Array, block: Address) -> int:
    """Make `words` a block like this one, whose input is its output. Return their address."""
    copy_words(words, view(block, 0, np.int64, (_BLOCK_WORDS,)), _BLOCK_WORDS)
    x, y = record_at(words, 0, BLOCK).x, record_at(words, 0, BLOCK).y
    x.address, x.frame_bytes, x.channel_bytes = y.address, y.frame_bytes, y.channel_bytes
    return np.int64(words.ctypes.data).item()


def _size(setup: Address, sample_rate: float, channels: int) -> int:
    return CACHE_LINE


def _start(memory: Address, setup: Address, sample_rate: float, channels: int) -> None:
    record_at(memory, 0, PLACES).setup = view(setup, 0, np.uint8, (1,)).ctypes.data


def _run_nothing(memory: Address, controls: Address, block: Address) -> None:
    pass


def _run_linked(memory: Address, controls: Address, block: Address) -> None:
    """The setup's constants are a count, and the address of each member's handle."""
    setup = pointer(record_at(memory, 0, PLACES).setup)
    count = view(setup, CONSTANTS_AT, np.int64, (1,))[0]
    given = np.intp(view(block, 0, np.uint8, (1,)).ctypes.data)
    later = _in_place(local_array(np.int64, _BLOCK_WORDS), block)
    for k, address in enumerate(view(setup, CONSTANTS_AT + 8, np.intp, (count,))):
        member = record_at(pointer(address), 0, HANDLE)
        call_address(member.run, (member.memory, member.controls, later if k else given))


END = Kernel(_size, _start, _run_nothing, ignore_midi, no_frames, no_frames)
linked = END._replace(run=_run_linked)


@inline
def _own_controls(values: Array, setup: Address, controls: Address) -> Address:
    wiring, given = record_at(setup, 0, STAGE), view(controls, 0, np.float64, (MOST_CONTROLS,))
    for k in range(wiring.controls):
        values[k] = wiring.fixed[k] if wiring.sources[k] < 0 else given[wiring.sources[k]]
    return pointer(np.intp(values.ctypes.data))


def as_parts(kernel: Any) -> list[Compiled]:
    return [inline(function) for function in kernel]


@cache
def stage(member: Kernel, rest: Kernel) -> Kernel:
    """A kernel that runs `member` and then `rest`. MIDI goes to `member` alone."""
    own_size, own_start, own_run, own_receive, own_latency, own_tail = as_parts(member)
    rest_size, rest_start, rest_run, _, rest_latency, rest_tail = as_parts(rest)

    def size(setup: Address, rate: float, channels: int) -> int:
        others = rest_size(offset_by(setup, record_at(setup, 0, STAGE).rest_at), rate, channels)
        return CACHE_LINE + own_size(offset_by(setup, _MEMBER_AT), rate, channels) + others

    def start(memory: Address, setup: Address, rate: float, channels: int) -> None:
        places, own = record_at(memory, 0, PLACES), offset_by(setup, _MEMBER_AT)
        places.setup = view(setup, 0, np.uint8, (1,)).ctypes.data
        places.rest_at = CACHE_LINE + own_size(own, rate, channels)
        own_start(offset_by(memory, CACHE_LINE), own, rate, channels)
        others = offset_by(setup, record_at(setup, 0, STAGE).rest_at)
        rest_start(offset_by(memory, places.rest_at), others, rate, channels)

    def run(memory: Address, controls: Address, block: Address) -> None:
        places, values = record_at(memory, 0, PLACES), local_array(np.float64, MOST_CONTROLS)
        own = _own_controls(values, pointer(places.setup), controls)
        own_run(offset_by(memory, CACHE_LINE), own, block)
        later = pointer(_in_place(local_array(np.int64, _BLOCK_WORDS), block))
        rest_run(offset_by(memory, places.rest_at), controls, later)

    def receive(memory: Address, status: int, data1: int, data2: int) -> int:
        return own_receive(offset_by(memory, CACHE_LINE), status, data1, data2)

    def summed(first: Compiled, others: Compiled) -> Compiled:
        def frames(setup: Address, controls: Address, rate: float) -> int:
            own = _own_controls(local_array(np.float64, MOST_CONTROLS), setup, controls)
            later = offset_by(setup, record_at(setup, 0, STAGE).rest_at)
            return first(offset_by(setup, _MEMBER_AT), own, rate) + others(later, controls, rate)

        return frames

    latency, tail = summed(own_latency, rest_latency), summed(own_tail, rest_tail)
    return Kernel(size, start, run, receive, latency, tail)
