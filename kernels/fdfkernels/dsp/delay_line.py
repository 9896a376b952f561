"""The kernel of `DelayLine`: write a chunk of every channel, then read it for every output.

It calls the steps of `interpolation` separately, so that a constant delay's taps are computed once
per chunk, and a two-stage filter's half-sample values once for all outputs, in extra ring buffers.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import from_dtype, types

from fdfkernels.dsp.interpolation import polyphase, stages
from fdfkernels.dsp.interpolation.closed_form import read_closed_form, read_held, theorem_2
from fdfkernels.dsp.interpolation.form import Interpolator, centre, split
from fdfkernels.dsp.interpolation.polyphase import BATCH, LOCATION_WORDS, LONGEST_ROW, Location
from fdfkernels.dsp.interpolation.stages import FINE_ROW, PHASES
from fdfkernels.dsp.line_memory import CHUNK, LineView, advance, filter_in_slot, open_line
from fdfkernels.dsp.ring_buffer import place, write_frames
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import entry_point, frames_of, inline
from fdfkernels.numba_tools.simd import LANES
from fdfkernels.numba_tools.vocabulary import Compiled, Frames, Memory, Ring, Vector

_SHORT_CHUNK = 64  # frames of many channels that stay in the cache while each takes its turn


class ReadTask(NamedTuple):
    """Fill y[start:stop, output] from the ring buffer of `channel`."""

    y: Frames
    delays: Frames
    start: int
    stop: int
    output: int
    channel: int
    fan: int  # rows of y for each frame


def line_runner(phases: int) -> Callable[[Memory, Frames, Frames, Frames], None]:
    """The kernel for one kind of filter, so that none waits for another's code to compile."""
    write, moving, held = _KINDS.get(phases, (_write, _moving_table, _held_table))

    def run_line(memory: Memory, x: Frames, delays: Frames, y: Frames) -> None:
        """y = x delayed. `delays` has one row or one per frame, one column or one per output.

        For a moving delay in two stages, y and `delays` may also hold all the outputs of a mono x
        in one column, frame by frame. Lanes then run across the outputs, and nothing is strided.
        """
        line, start = open_line(memory), 0
        filter = filter_in_slot(line.setup, 0, memory.dtype)
        chunk = min(CHUNK, BATCH) if y.shape[1] <= 2 else _SHORT_CHUNK
        fan = len(y) // len(x) if len(y) > len(x) else 1
        while start < len(x):
            stop = min(start + chunk, len(x))
            for channel in range(x.shape[1]):
                write(line, x, start, stop, channel, filter)
            channel = 0
            for output in range(y.shape[1]):
                task = ReadTask(y, delays, start * fan, stop * fan, output, channel, fan)
                if len(delays) > 1:
                    moving(line, task, filter)
                else:
                    held(line, task, filter)
                channel = channel + 1 if channel + 1 < x.shape[1] else 0
            start = stop
        advance(memory, line, len(x))

    return run_line


@inline
def _write(line: LineView, x: Frames, n: int, stop: int, c: int, filter: Interpolator) -> None:
    write_frames(line.rings[c], line.frame, x, n, stop, c)


@inline
def _delay(line: LineView, task: ReadTask, n: int) -> Vector:
    """The next vector of delays, clamped to the line's range."""
    column = min(task.output, task.delays.shape[1] - 1)
    delay = simd.load_frames(task.delays, n, min(LANES, task.stop - n), column)
    return simd.clamp(simd.cast(delay, np.float64), 0, line.max_delay)


@inline
def _held_delay(line: LineView, task: ReadTask) -> Vector:
    delay = task.delays[0, min(task.output, task.delays.shape[1] - 1)]
    return simd.clamp(simd.splat(delay, np.float64), 0, line.max_delay)


@inline
def _put(task: ReadTask, n: int, samples: Vector) -> int:
    """Store a vector of output at row n, and return the next vector's row."""
    simd.store_frames(task.y, n, min(LANES, task.stop - n), task.output, samples)
    return n + LANES


# The closed form.


@inline
def _moving_closed_form(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    ring, n = line.rings[task.channel], task.start
    while n < task.stop:
        n = _put(task, n, read_closed_form(ring, line.frame + n, _delay(line, task, n), filter))


@inline
def _held_closed_form(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    ring, n = line.rings[task.channel], task.start
    m, d = split(_held_delay(line, task), ring.dtype)
    a0, a1 = theorem_2(d, filter)
    while n < task.stop:
        n = _put(task, n, read_held(ring, line.frame + n, m[0], a0, a1))


# A table.


@inline
def _moving_table(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    ring, saved = line.rings[task.channel], simd.local_array(np.float64, LOCATION_WORDS)
    for n in range(task.start, task.stop, LANES):
        location = polyphase.locate(ring, line.frame + n, _delay(line, task, n), filter)
        polyphase.save_location(saved, n - task.start, location, ring.dtype)
    for n in range(task.start, task.stop, LANES):
        here = polyphase.saved_location(saved, n - task.start, ring.dtype)
        _put(task, n, polyphase.read_table(ring, here, filter))


@inline
def _held_table(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    ring, n, length = line.rings[task.channel], task.start, polyphase.row_length(filter.taps)
    location = polyphase.locate(ring, line.frame, _held_delay(line, task), filter)
    taps, first = simd.local_array(ring.dtype, LONGEST_ROW), location.starts[0] - LANES
    polyphase.hold(taps, location, filter.coefficients, length)
    while n < task.stop:
        n = _put(task, n, polyphase.read_held_table(ring, place(ring, first + n), taps, length))


# Two stages.


@inline
def _write_halves(
    line: LineView, x: Frames, n: int, stop: int, channel: int, filter: Interpolator
) -> None:
    _write(line, x, n, stop, channel, filter)
    ring, halves = line.rings[channel], line.rings[channel + (len(line.rings) >> 1)]
    stages.write_halves(ring, halves, line.frame + n - stages.pairs(filter), stop - n, filter)


@inline
def _for_interleaved(ring: Ring, location: Location, task: ReadTask, n: int) -> Location:
    """Correct a location for a y that interleaves `fan` outputs in one column."""
    if task.fan == 1:
        return location
    rows = simd.lane_numbers(location.blends) + (n - task.start)
    back = simd.cast(rows, np.int32) - simd.cast((rows + 0.5) * (1 / task.fan), np.int32)
    starts = place(ring, location.starts - back - (LANES + task.start - task.start // task.fan))
    return Location(starts, location.rows, location.blends)


@inline
def _moving_stages(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    ring, halves = line.rings[task.channel], line.rings[task.channel + (len(line.rings) >> 1)]
    saved = simd.local_array(np.float64, LOCATION_WORDS)
    for first in range(task.start, task.stop, BATCH):
        stop, shortest = min(first + BATCH, task.stop), simd.splat(np.inf, np.float64)
        for n in range(first, stop, LANES):
            delay = _delay(line, task, n)
            location = stages.locate_between(ring, line.frame + n, delay, filter)
            location = _for_interleaved(ring, location, task, n)
            polyphase.save_location(saved, n - first, location, ring.dtype)
            shortest = simd.minimum(delay, shortest)
        all_fit = simd.every(shortest >= centre(filter))
        for n in range(first, stop, LANES):
            here = polyphase.saved_location(saved, n - first, ring.dtype)
            y = stages.read_between(ring, halves, here, filter)
            if not all_fit:
                y = _with_short_delays(y, line, task, n, filter)
            _put(task, n, y)


@inline
def _with_short_delays(
    y: Vector, line: LineView, task: ReadTask, n: int, filter: Interpolator
) -> Vector:
    """y, with the lanes whose delay is too short for two stages read through the short table."""
    ring, delay, table = line.rings[task.channel], _delay(line, task, n), stages.short_table(filter)
    if simd.every(delay >= centre(filter)):
        return y
    location = _for_interleaved(ring, polyphase.locate(ring, line.frame + n, delay, table), task, n)
    return simd.select(delay < centre(filter), polyphase.read_table(ring, location, table), y)


@inline
def _held_stages(line: LineView, task: ReadTask, filter: Interpolator) -> None:
    delay = _held_delay(line, task)
    if delay[0] < centre(filter):
        _held_table(line, task, stages.short_table(filter))
        return
    ring, halves = line.rings[task.channel], line.rings[task.channel + (len(line.rings) >> 1)]
    location, n = stages.locate_between(ring, line.frame, delay, filter), task.start
    taps, first = simd.local_array(ring.dtype, FINE_ROW), location.starts[0] - LANES
    stages.hold_between(taps, split(delay, ring.dtype)[1][0], filter)
    while n < task.stop:
        start = place(ring, first + n)
        n = _put(task, n, stages.read_held_between(ring, halves, start, taps, filter))


_KINDS = {
    0: (_write, _moving_closed_form, _held_closed_form),
    PHASES: (_write_halves, _moving_stages, _held_stages),
}


@cache
def line_kernel(dtype: np.dtype, delay_dtype: np.dtype, phases: int) -> Compiled:
    """`run_line`, compiled for one type of sample, one of delay and one kind of filter."""
    memory, y = from_dtype(dtype)[::1], frames_of(dtype, writable=True)
    signature = types.void(memory, frames_of(dtype), frames_of(delay_dtype), y)
    return entry_point(line_runner(phases), signature)
