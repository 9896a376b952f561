"""The memory layout of a delay line, which the effects and instruments are built on too.

    a line    | HEADER | a ring buffer per channel |
    a setup   | a bank of filters | a kernel's constants |

A line reads through the filter in slot 0 of its setup's bank. An effect may switch to another.
"""

from typing import NamedTuple

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.ring_buffer import ring_length
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import CACHE_LINE, record_at, view
from fdfkernels.numba_tools.simd.system import pointer
from fdfkernels.numba_tools.vocabulary import Address, DType, Header, Memory, Rings

HEADER = np.dtype(
    [
        ("frame", np.int64),  # the next frame to be written
        ("max_delay", np.float64),
        ("channels", np.int64),
        ("ring_length", np.int64),
        ("setup", np.intp),
    ]
)
CHUNK = 256  # frames that may be written before the first of them is read

BANK_SLOTS = 12
BANK_ENTRY = np.dtype(
    [
        ("taps", np.int64),
        ("phases", np.int64),
        ("cutoff", np.float64),
        ("offset", np.int64),  # from the setup to the coefficients, of the line's type of sample
        ("coefficients", np.int64),
    ]
)
CONSTANTS_AT = BANK_SLOTS * BANK_ENTRY.itemsize


class LineView(NamedTuple):
    """A line's memory, as seen at one frame."""

    frame: int
    max_delay: float
    setup: Address
    rings: Rings


@inline
def line_bytes(max_delay: float, channels: int, itemsize: int) -> int:
    return CACHE_LINE + channels * ring_length(max_delay + CHUNK) * itemsize


@inline
def describe_line(header: Header, max_delay: float, channels: int, setup: Address) -> None:
    """Fill in the header of a new line."""
    header.max_delay, header.channels = max_delay, channels
    header.ring_length = ring_length(max_delay + CHUNK)
    header.setup = view(setup, 0, np.uint8, (1,)).ctypes.data


@inline
def open_line(memory: Memory) -> LineView:
    header = record_at(memory, 0, HEADER)
    rings = view(memory, CACHE_LINE, memory.dtype, (header.channels, header.ring_length))
    return LineView(header.frame, header.max_delay, pointer(header.setup), rings)


@inline
def filter_in_slot(setup: Address, slot: int | np.intp, sample: DType) -> Interpolator:
    filter = view(setup, 0, BANK_ENTRY, (BANK_SLOTS,))[slot]
    coefficients = view(setup, filter.offset, sample, (filter.coefficients,))
    return Interpolator(filter.taps, filter.phases, filter.cutoff, coefficients)


@inline
def advance(memory: Memory, line: LineView, frames: int) -> LineView:
    record_at(memory, 0, HEADER).frame = line.frame + frames
    return LineView(line.frame + frames, line.max_delay, line.setup, line.rings)
