"""The delay line: its memory, and the kernel that runs it.

A line is one flat array of samples, so that it can cross to C as one pointer:

    | HEADER | the filter's coefficients | a ring per channel |
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import from_dtype, types

from fdfkernels.interpolation import (
    Interpolator,
    locate,
    read_closed_form,
    read_held,
    read_table,
    split,
    theorem_2,
)
from fdfkernels.jit import entry_point, frames_of, inline
from fdfkernels.ring import ring_length, write_vector
from fdfkernels.simd import (
    LANES,
    cast,
    clamp,
    load_frames,
    record_at,
    select,
    splat,
    store_frames,
    view,
)
from fdfkernels.vocabulary import (
    Compiled,
    Frames,
    Header,
    Memory,
    Ring,
    Rings,
    Vector,
)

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
_CHUNK = 1024  # frames of all channels that stay in the cache while each channel takes its turn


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
    header.ring_length = ring_length(max_delay)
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


def run_line(memory: Memory, x: Frames, delays: Frames, y: Frames) -> None:
    """y = x delayed. `delays` has one row or one per frame, one column or one per channel."""
    line = open_line(memory)
    if line.filter.phases:
        _in_chunks(_run_table, line, x, delays, y)
    elif len(delays) > 1:
        _in_chunks(_run_moving, line, x, delays, y)
    else:
        _in_chunks(_run_held, line, x, delays, y)
    advance(memory, line, len(x))


@inline
def _in_chunks(run: Callable[..., None], line: Line, x: Frames, delays: Frames, y: Frames) -> None:
    start = 0
    while start < len(x):
        for channel in range(x.shape[1]):
            run(line, x, delays, y, start, min(start + _CHUNK, len(x)), channel)
        start += _CHUNK


@inline
def _run_table(
    line: Line, x: Frames, delays: Frames, y: Frames, n: int, stop: int, channel: int
) -> None:
    """Each read is located a vector ahead, so that the processor need not wait for addresses."""
    ring, frame, filter = line.rings[channel], line.frame, line.filter
    ahead = locate(ring, frame + n, _delay(line, delays, n, stop, channel), filter)
    while n < stop:
        count, here, then = _take(ring, frame, x, n, stop, channel), ahead, n + LANES
        if then < stop:
            ahead = locate(ring, frame + then, _delay(line, delays, then, stop, channel), filter)
        store_frames(y, n, count, channel, read_table(ring, here, filter))
        n = then


@inline
def _run_moving(
    line: Line, x: Frames, delays: Frames, y: Frames, n: int, stop: int, channel: int
) -> None:
    """The closed form, with a0 and a1 worked out for every frame."""
    ring, frame = line.rings[channel], line.frame
    while n < stop:
        count = _take(ring, frame, x, n, stop, channel)
        delay = _delay(line, delays, n, stop, channel)
        store_frames(y, n, count, channel, read_closed_form(ring, frame + n, delay, line.filter))
        n += LANES


@inline
def _run_held(
    line: Line, x: Frames, delays: Frames, y: Frames, n: int, stop: int, channel: int
) -> None:
    """The closed form, with a0 and a1 worked out once."""
    ring, frame = line.rings[channel], line.frame
    m, d = split(_delay(line, delays, n, stop, channel), ring.dtype)
    a0, a1 = theorem_2(d, line.filter)
    while n < stop:
        count = _take(ring, frame, x, n, stop, channel)
        store_frames(y, n, count, channel, read_held(ring, frame + n, m[0], a0, a1))
        n += LANES


@inline
def _delay(line: Line, delays: Frames, n: int, stop: int, channel: int) -> Vector:
    """The next vector of delays, held within the line's reach."""
    column = min(channel, delays.shape[1] - 1)
    if len(delays) > 1:
        delay = load_frames(delays, n, min(LANES, stop - n), column)
    else:
        delay = splat(delays[0, column], delays.dtype)
    return clamp(cast(delay, np.float64), 0, line.max_delay)


@inline
def _take(ring: Ring, frame: int, x: Frames, n: int, stop: int, channel: int) -> int:
    """Write the next vector of x to the ring, and return how many frames it holds."""
    count = min(LANES, stop - n)
    samples = load_frames(x, n, count, channel)
    write_vector(ring, frame + n, select(abs(samples) < np.inf, samples, 0))
    return count


@cache
def line_kernel(dtype: np.dtype, delay_dtype: np.dtype) -> Compiled:
    """`run_line`, compiled for one type of sample and one of delay."""
    memory, y = from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    return entry_point(run_line, types.void(memory, frames_of(dtype), frames_of(delay_dtype), y))
