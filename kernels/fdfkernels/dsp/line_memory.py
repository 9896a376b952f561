"""The memory of a delay line, which the effects and instruments are built on too.

A line is one flat array of samples, so that it can cross to C as one pointer:

    | HEADER | the filter's coefficients | a ring per channel |
"""

from typing import NamedTuple

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import LANES, record_at, view
from fdfkernels.compiler.vocabulary import Header, Memory, Rings
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.ring_buffer import ring_length

HEADER = np.dtype(
    [
        ("frame", np.int64),  # the number of the next one
        ("max_delay", np.float64),
        ("channels", np.int64),
        ("ring_length", np.int64),
        ("taps", np.int64),
        ("phases", np.int64),
        ("cutoff", np.float64),
        ("coefficients", np.int64),
    ],
    align=True,
)
HEADER_BYTES = HEADER.itemsize  # one cache line, so that what follows is aligned
CHUNK = 256  # frames that may be written before the first of them is read


class Line(NamedTuple):
    """A line's memory, as seen at one frame."""

    frame: int
    max_delay: float
    filter: Interpolator
    rings: Rings


@inline
def rings_offset(coefficients: int, itemsize: int) -> int:
    return HEADER_BYTES + (coefficients + LANES - 1) // LANES * LANES * itemsize


@inline
def describe_line(header: Header, max_delay: float, channels: int, filter: Interpolator) -> None:
    """Fill in the header of a new line."""
    header.max_delay, header.channels = max_delay, channels
    header.ring_length = ring_length(max_delay + CHUNK)
    header.taps, header.phases, header.cutoff = filter.taps, filter.phases, filter.cutoff
    header.coefficients = len(filter.coefficients)


@inline
def line_bytes(header: Header, itemsize: int) -> int:
    rings = header.channels * header.ring_length * itemsize
    return rings_offset(header.coefficients, itemsize) + rings


@inline
def open_line(memory: Memory) -> Line:
    header = record_at(memory, 0, HEADER)
    coefficients = view(memory, HEADER_BYTES, memory.dtype, (header.coefficients,))
    offset = rings_offset(header.coefficients, memory.itemsize)
    rings = view(memory, offset, memory.dtype, (header.channels, header.ring_length))
    filter = Interpolator(header.taps, header.phases, header.cutoff, coefficients)
    return Line(header.frame, header.max_delay, filter, rings)


@inline
def advance(memory: Memory, line: Line, frames: int) -> Line:
    record_at(memory, 0, HEADER).frame = line.frame + frames
    return Line(line.frame + frames, line.max_delay, line.filter, line.rings)
