"""The delay line: its memory, and the kernel that runs it.

A line is one flat array of samples, so that it can cross to C as one pointer:

    | HEADER | the filter's coefficients | a ring per channel |
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

from fdfkernels.interpolation import Interpolator, read_held, read_split, split, theorem_2
from fdfkernels.jit import entry_point, frames_of, inline
from fdfkernels.ring import ring_length, write_vector
from fdfkernels.simd import (
    LANES,
    cast,
    clamp,
    load_vector,
    record_at,
    select,
    store,
    view,
)
from fdfkernels.simd.chunks import CHUNK, deliver, fetch, reserve, room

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


class Line(NamedTuple):
    """A line's memory, as seen at one frame."""

    frame: int
    max_delay: float
    filter: Interpolator
    rings: Any


@inline
def rings_offset(coefficients: int, itemsize: int) -> int:
    return HEADER_BYTES + (coefficients + LANES - 1) // LANES * LANES * itemsize


@inline
def describe_line(header: Any, max_delay: float, channels: int, filter: Interpolator) -> None:
    """Fill in the header of a new line."""
    header.max_delay, header.channels = max_delay, channels
    header.ring_length = ring_length(max_delay)
    header.taps, header.phases, header.cutoff = filter.taps, filter.phases, filter.cutoff
    header.coefficients = len(filter.coefficients)


@inline
def line_bytes(header: Any, itemsize: int) -> int:
    rings = header.channels * header.ring_length * itemsize
    return rings_offset(header.coefficients, itemsize) + rings


@inline
def open_line(memory: Any) -> Line:
    header = record_at(memory, 0, HEADER)
    coefficients = view(memory, HEADER_BYTES, memory.dtype, (header.coefficients,))
    offset = rings_offset(header.coefficients, memory.itemsize)
    rings = view(memory, offset, memory.dtype, (header.channels, header.ring_length))
    filter = Interpolator(header.taps, header.phases, header.cutoff, coefficients)
    return Line(header.frame, header.max_delay, filter, rings)


@inline
def advance(memory: Any, line: Line, frames: int) -> Line:
    record_at(memory, 0, HEADER).frame = line.frame + frames
    return Line(line.frame + frames, line.max_delay, line.filter, line.rings)


def run_line(memory: Any, x: Any, delays: Any, y: Any) -> None:
    """y = x delayed. `delays` has one row or one per frame, one column or one per channel."""
    line = open_line(memory)
    x_room, y_room, delay_room = room(x.dtype), room(y.dtype), room(delays.dtype)
    m = view(room(np.int32), 0, np.int32, (CHUNK,))
    d = view(room(y.dtype), 0, y.dtype, (CHUNK,))
    for start in range(0, len(x), CHUNK):
        count = min(CHUNK, len(x) - start)
        for channel in range(x.shape[1]):
            if channel < delays.shape[1]:
                first, rows = (start, count) if len(delays) > 1 else (0, 1)
                _split_all(line, fetch(delays, first, rows, channel, delay_room).samples, m, d)
            source = fetch(x, start, count, channel, x_room)
            target = reserve(y, start, count, channel, y_room)
            _delay(line, channel, source.samples, m, d, len(delays) > 1, target.samples)
            deliver(target, y, start, count, channel)
        line = advance(memory, line, count)


@inline
def _split_all(line: Line, delays: Any, m: Any, d: Any) -> None:
    """A loop of its own, since the reads would otherwise wait for its long chain of steps."""
    for n in range(0, len(delays), LANES):
        delay = clamp(cast(load_vector(delays, n), np.float64), 0, line.max_delay)
        whole, fraction = split(delay, d.dtype)
        store(m, n, whole)
        store(d, n, fraction)


@inline
def _delay(line: Line, channel: int, x: Any, m: Any, d: Any, moves: bool, y: Any) -> None:
    ring, frame, filter = line.rings[channel], line.frame, line.filter
    if moves or filter.phases > 0:
        for n in range(0, len(x), LANES):
            write_vector(ring, frame + n, _finite(load_vector(x, n)))
            whole, fraction = load_vector(m, n * moves), load_vector(d, n * moves)
            store(y, n, read_split(ring, frame + n, whole, fraction, filter))
    else:
        a0, a1 = theorem_2(load_vector(d, 0), filter)
        for n in range(0, len(x), LANES):
            write_vector(ring, frame + n, _finite(load_vector(x, n)))
            store(y, n, read_held(ring, frame + n, m[0], a0, a1))


@inline
def _finite(samples: Any) -> Any:
    return select(abs(samples) < np.inf, samples, 0)


@cache
def line_kernel(dtype: np.dtype, delay_dtype: np.dtype) -> Any:
    """`run_line`, compiled for one type of sample and one of delay."""
    memory, y = from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    return entry_point(run_line, types.void(memory, frames_of(dtype), frames_of(delay_dtype), y))
