"""A filter in two stages, which is how the transparent one reaches 20 kHz with a short read.

    x ──┬─────────────────────────── samples ──┐
        └─▶ a long, fixed filter ─── halves ───┴─▶ a short, variable read ─▶ y

Half j is the signal at j + ½, so samples and halves together are the signal at twice the rate.
The read takes `SIDE` of each. Whole delays take one sample alone, and are exact.

A delay too short for both stages is read through a table of one stage. They meet at a whole delay,
where both are exact. The coefficients are

    | that table | the read's rows: samples, then halves | the fixed filter, up to its middle |
"""

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import (
    LANES,
    cast,
    convolve,
    floor,
    fold,
    lane_count,
    lane_numbers,
    least,
    local_array,
    minimum,
    select,
    splat,
    view,
)
from fdfkernels.compiler.vocabulary import Operand, Ring, Vector
from fdfkernels.dsp.interpolation.form import Interpolator, split
from fdfkernels.dsp.interpolation.polyphase import Location, table_tap
from fdfkernels.dsp.ring_buffer import place, ring_length, write_vector

SIDE = 8
ROW = 2 * SIDE
PHASES = 2048  # blending rows errs by -132 dB at 20 kHz, and by 12 dB more with half as many
SHORT_TAPS, SHORT_PHASES = 32, 256
RUN = 2 * LANES  # halves that are worked out at once
_SHORT_RING = ring_length(0)

# Each table ends with a spare row.
_ROWS = (SHORT_TAPS // 2 * SHORT_PHASES + 2) * SHORT_TAPS
_FIXED = _ROWS + (PHASES + 2) * ROW


@inline
def has_stages(filter: Interpolator) -> bool:
    return filter.phases == PHASES


@inline
def short_table(filter: Interpolator) -> Interpolator:
    return Interpolator(SHORT_TAPS + 0, SHORT_PHASES + 0, filter.cutoff, filter.coefficients)


@inline
def pairs(filter: Interpolator) -> int:
    """Half the length of the fixed filter, and so how far the halves lag behind the samples."""
    return (filter.taps - SIDE) >> 1


@inline
def padded_pairs(count: int) -> int:
    """The fixed filter is padded with zeros to one of the lengths that have code."""
    return 32 if count <= 32 else 48 if count <= 48 else 64


@inline
def write_halves(ring: Ring, halves: Ring, first: int, count: int, filter: Interpolator) -> None:
    """The first stage: so many halves from the frame `first` on, into a ring of their own."""
    done = 0
    while done < count:
        earlier, later = _halves_from(ring, first + done, filter)
        write_vector(halves, first + done, earlier)
        if done + LANES < count:
            write_vector(halves, first + done + LANES, later)
        done += RUN


@inline
def _halves_from(ring: Ring, frame: int, filter: Interpolator) -> tuple[Vector, Vector]:
    count = padded_pairs(pairs(filter))
    start = place(ring, frame - count + 1)
    if count == 32:
        return fold(ring, start, filter.coefficients, _FIXED, 32)
    if count == 48:
        return fold(ring, start, filter.coefficients, _FIXED, 48)
    return fold(ring, start, filter.coefficients, _FIXED, 64)


@inline
def locate_among(ring: Ring, frames: Operand, delay: Vector) -> Location:
    """Where the second stage reads. Halves lie in a ring of their own as samples do in theirs."""
    m, d = split(delay, ring.dtype)
    phase, blends = split(d * PHASES, ring.dtype)
    return Location(place(ring, frames - m - SIDE // 2), phase * ROW + _ROWS, blends)


@inline
def locate_between(ring: Ring, frame: int, delay: Vector) -> Location:
    """The same for consecutive frames."""
    return locate_among(ring, lane_numbers(cast(delay, np.int32)) + frame, delay)


@inline
def read_between(samples: Ring, halves: Ring, location: Location, filter: Interpolator) -> Vector:
    """The second stage."""
    starts, rows, blends = location
    return convolve((samples, halves), starts, filter.coefficients, rows, blends, SIDE)


@inline
def read_stages(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Vector:
    """Both stages, where no halves are kept: work out the stretch of them that the lanes need.

    One stretch serves a delay that moves by up to half a sample a frame. Each one serves a lane.
    """
    _, rows, blends = locate_between(ring, frame, delay)
    stretch, y = local_array(ring.dtype, _SHORT_RING), splat(0, blends)
    unread = lane_numbers(delay) - floor(delay)
    for _ in range(LANES):
        first = least(unread)
        if first == np.inf:
            break
        start = frame + int(first) - SIDE // 2
        write_halves(ring, stretch, start, RUN if lane_count(delay) > 1 else SIDE, filter)
        halves = view(stretch, place(stretch, start) * ring.itemsize, ring.dtype, (RUN,))
        samples = view(ring, place(ring, start) * ring.itemsize, ring.dtype, (RUN,))

        is_near = unread - first < RUN - SIDE + 1
        starts = cast(minimum(unread - first, RUN - SIDE), np.int32)
        y = select(
            is_near, read_between(samples, halves, Location(starts, rows, blends), filter), y
        )
        unread = select(is_near, np.inf, unread)
    return y


@inline
def composed_tap(d: float, k: int, filter: Interpolator) -> float:
    """Tap k of the one long filter that the two stages amount to at the fraction d."""
    table, count = filter.coefficients, pairs(filter)
    position, total = _ROWS // ROW + d * PHASES, 0.0
    for i in range(SIDE):
        age = k - (SIDE - 1 - i)  # of this tap's sample, in the fixed filter that makes half i
        if age == count:
            total += table_tap(position, i, table, ROW)
        if 0 <= age < 2 * count:
            inwards = padded_pairs(count) - count + (age if age < count else 2 * count - 1 - age)
            total += table_tap(position, SIDE + i, table, ROW) * table[_FIXED + inwards]
    return total
