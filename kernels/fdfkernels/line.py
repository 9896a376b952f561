"""The delay line: its memory, and the kernel that runs it.

A line is one flat array of samples, so that it can cross to C as one pointer:

    | HEADER | the filter's coefficients | a ring per channel |
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

from fdfkernels.interpolation import Interpolator, closed_form_taps, read_held, read_vector
from fdfkernels.jit import frames_of, inline, kernel
from fdfkernels.ring import CHUNK, ring_length, write_vector
from fdfkernels.simd import (
    LANES,
    cast,
    clamp,
    load_frames,
    load_vector,
    on_stack,
    record_at,
    select,
    splat,
    store,
    store_frames,
    view,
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
    # Each chunk goes through short loops over dense memory, which compile to the fastest code.
    delay = view(on_stack(CHUNK, np.float64), 0, np.float64, (CHUNK,))
    heard = view(on_stack(CHUNK, memory.dtype), 0, memory.dtype, (CHUNK,))
    for start in range(0, len(x), CHUNK):
        count, frame = min(CHUNK, len(x) - start), line.frame + start
        for channel in range(x.shape[1]):
            ring = line.rings[channel]
            _write(ring, frame, x[start:], count, channel)
            if channel < delays.shape[1]:
                _fetch_delays(delay, delays, start, count, channel, line.max_delay)
            _read(heard, ring, frame, delay, count, line.filter, len(delays) == 1)
            for n in range(0, count, LANES):
                store_frames(y, start + n, min(LANES, count - n), channel, load_vector(heard, n))
    advance(memory, line, len(x))


@inline
def _write(ring: Any, frame: int, x: Any, count: int, channel: int) -> None:
    for n in range(0, count, LANES):
        samples = load_frames(x, n, min(LANES, count - n), channel)
        write_vector(ring, frame + n, select(abs(samples) < np.inf, samples, 0))


@inline
def _fetch_delays(
    into: Any, delays: Any, start: int, count: int, channel: int, most: float
) -> None:
    if len(delays) == 1:
        into[0] = clamp(splat(delays[0, channel], np.float64), 0, most)[0]
        return
    for n in range(0, count, LANES):
        delay = load_frames(delays, start + n, min(LANES, count - n), channel)
        store(into, n, clamp(cast(delay, np.float64), 0, most))


@inline
def _read(
    into: Any, ring: Any, frame: int, delays: Any, count: int, filter: Any, holds: bool
) -> None:
    held = splat(delays[0], np.float64)
    if holds and filter.phases == 0:
        m, a0, a1 = closed_form_taps(held, ring.dtype, filter)
        for n in range(0, count, LANES):
            store(into, n, read_held(ring, frame + n, m[0], a0, a1))
        return
    for n in range(0, count, LANES):
        store(
            into, n, read_vector(ring, frame + n, held if holds else load_vector(delays, n), filter)
        )


@cache
def line_kernel(dtype: np.dtype, delay_dtype: np.dtype) -> Any:
    """`run_line`, compiled for one type of sample and one of delay."""
    memory, y = from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    return kernel(run_line, types.void(memory, frames_of(dtype), frames_of(delay_dtype), y))
