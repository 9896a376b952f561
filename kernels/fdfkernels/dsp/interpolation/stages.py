"""A filter in two stages, which is how the transparent one reaches 20 kHz with a short read.

    x ──┬─────────────────────────── samples ──┐
        └─▶ a long, fixed filter ─── halves ───┴─▶ a short, variable read ─▶ y

Half j is the signal at j + ½, so samples and halves together are the signal at twice the rate.
The read takes `SIDE` of each. Whole delays take one sample alone, and are exact.

A delay too short for both stages is read through a table of one stage. They meet at a whole delay,
where both are exact. The coefficients are

    | that table | the read's rows: samples, then halves | the fixed filter, up to its middle |

A fine read, such as the precise filter's, takes twice as many of each, and lies on a cubic through
four rows. It is the sum of four ordinary reads, each with rows of its own: the older and the newer
taps, and then the second differences of both, by Everett's formula.
"""

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import LANES, cast, convolve, fma, fold, lane_numbers, splat
from fdfkernels.compiler.vocabulary import Operand, Ring, Vector
from fdfkernels.dsp.interpolation.form import Interpolator, split
from fdfkernels.dsp.interpolation.polyphase import Location, blended
from fdfkernels.dsp.ring_buffer import place, write_vector

SIDE = 8
ROW = 2 * SIDE
PHASES = 2048  # blending rows errs by -132 dB at 20 kHz, and by 12 dB more with half as many
FINE = 2 * PHASES  # what a fine read has in place of its phases, as its mark
FINE_PHASES, FINE_PARTS = 256, 4  # the cubic errs by -189 dB at 20 kHz
SHORT_TAPS, SHORT_PHASES = 32, 256
RUN = 2 * LANES  # halves that are worked out at once

# Each table ends with a spare row.
_ROWS = (SHORT_TAPS // 2 * SHORT_PHASES + 2) * SHORT_TAPS
_FIXED = _ROWS + (PHASES + 2) * ROW
_PART = (FINE_PHASES + 2) * ROW


@inline
def has_stages(filter: Interpolator) -> bool:
    return filter.phases >= PHASES


@inline
def side(filter: Interpolator) -> int:
    """How many samples the second stage takes, and how many halves."""
    return 2 * SIDE if filter.phases == FINE else SIDE


@inline
def parts(filter: Interpolator) -> int:
    return FINE_PARTS if filter.phases == FINE else 1


@inline
def short_table(filter: Interpolator) -> Interpolator:
    return Interpolator(SHORT_TAPS + 0, SHORT_PHASES + 0, filter.cutoff, filter.coefficients)


@inline
def pairs(filter: Interpolator) -> int:
    """Half the length of the fixed filter, and so how far the halves lag behind the samples."""
    return (filter.taps - side(filter)) >> 1


@inline
def padded_pairs(count: int) -> int:
    """The fixed filter is padded with zeros to one of the lengths that have code."""
    return 32 if count <= 32 else 48 if count <= 48 else 64


@inline
def write_halves(ring: Ring, halves: Ring, first: int, count: int, filter: Interpolator) -> None:
    """The first stage: so many halves from the frame `first` on, into a ring of their own."""
    done = 0
    while done < count:
        earlier, later = halves_from(ring, first + done, filter)
        write_vector(halves, first + done, earlier)
        if done + LANES < count:
            write_vector(halves, first + done + LANES, later)
        done += RUN


@inline
def halves_from(ring: Ring, frame: int, filter: Interpolator) -> tuple[Vector, Vector]:
    count = padded_pairs(pairs(filter))
    start = place(ring, frame - count + 1)
    if count == 32:
        return fold(ring, start, filter.coefficients, _FIXED, 32)
    if count == 48:
        return fold(ring, start, filter.coefficients, _FIXED, 48)
    return fold(ring, start, filter.coefficients, _FIXED, 64)


@inline
def locate_among(ring: Ring, frames: Operand, delay: Vector, filter: Interpolator) -> Location:
    """Where the second stage reads. Halves lie in a ring of their own as samples do in theirs."""
    m, d = split(delay, ring.dtype)
    phase, blends = split(d * _phases(filter), ring.dtype)
    return Location(place(ring, frames - m - (side(filter) >> 1)), phase * ROW + _ROWS, blends)


@inline
def locate_between(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Location:
    """The same for consecutive frames."""
    return locate_among(ring, lane_numbers(cast(delay, np.int32)) + frame, delay, filter)


@inline
def _phases(filter: Interpolator) -> int:
    return FINE_PHASES if filter.phases == FINE else PHASES


@inline
def part_of(location: Location, part: int) -> tuple[Location, Vector]:
    """Where one part of a read lies, and its weight in their sum."""
    starts, rows, b = location
    starts, rows = starts + (part & 1) * SIDE, rows + part * _PART
    if part < 2:
        return Location(starts, rows, b), splat(1, b)
    return Location(starts, rows, (b + 1) * (1 / 3)), b * (b - 1) * 0.5


@inline
def read_between(samples: Ring, halves: Ring, location: Location, filter: Interpolator) -> Vector:
    """The second stage."""
    y, part = splat(0, location.blends), 0
    while part < parts(filter):
        (starts, rows, blends), weight = part_of(location, part)
        heard = convolve((samples, halves), starts, filter.coefficients, rows, blends, SIDE)
        y, part = fma(weight, heard, y), part + 1
    return y


@inline
def row_at(d: float, part: int, filter: Interpolator) -> Vector:
    """The second stage's taps at the fraction d, or with `part` 1 a fine read's newer ones."""
    position, table = d * _phases(filter), filter.coefficients
    row, b = _ROWS + part * _PART + int(position) * ROW, position - int(position)
    taps = blended(table, row, ROW, b)
    if filter.phases == FINE:
        return fma(blended(table, row + 2 * _PART, ROW, (b + 1) / 3), b * (b - 1) / 2, taps)
    return taps


@inline
def composed_tap(d: float, k: int, filter: Interpolator) -> float:
    """Tap k of the one long filter that the two stages amount to at the fraction d."""
    table, count, total = filter.coefficients, pairs(filter), 0.0
    for part in range(side(filter) // SIDE):
        row = row_at(d, part, filter)
        for i in range(SIDE):
            # That of this tap's sample, in the fixed filter that makes half i.
            age = k - (side(filter) - 1 - part * SIDE - i)
            if age == count:
                total += row[i]
            if 0 <= age < 2 * count:
                inwards = padded_pairs(count) - count + min(age, 2 * count - 1 - age)
                total += row[SIDE + i] * table[_FIXED + inwards]
    return total
