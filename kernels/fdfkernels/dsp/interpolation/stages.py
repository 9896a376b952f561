"""Two-stage filters, such as "transparent": upsample by 2, then interpolate with few taps.

    x ──┬─────────────────────────── samples ──┐
        └─▶ a long, fixed filter ─── halves ───┴─▶ a short polyphase filter ─▶ y

"Half" j is the signal at j + ½, so samples and halves together are the signal at twice the rate.
The second stage takes `SIDE` of each. Whole delays take one sample alone, and are exact.

A delay too short for both stages is read through a one-stage table. The two meet at a whole delay,
where both are exact. The coefficients are

    | that table | the second stage's rows: samples, then halves | the fixed filter's first half |

A "fine" filter, such as "precise", takes twice as many of each, and interpolates four rows by a
cubic.
"""

import numpy as np

from fdfkernels.dsp.interpolation.form import Interpolator, split
from fdfkernels.dsp.interpolation.polyphase import Location, hold
from fdfkernels.dsp.ring_buffer import place, write_vector
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES
from fdfkernels.numba_tools.vocabulary import Array, Operand, Ring, Vector

SIDE = 8
ROW = 2 * SIDE
PHASES = 2048  # blending rows errs by -132 dB at 20 kHz, and by 12 dB more with half as many
FINE = 2 * PHASES  # the value of `phases` that marks a fine filter
FINE_SIDE, FINE_ROW = 2 * SIDE, 2 * ROW
FINE_PHASES = 256  # the cubic errs by -185 dB at 20 kHz
SHORT_TAPS, SHORT_PHASES = 32, 256
RUN = 2 * LANES  # halves that are worked out at once

# Each table ends with a spare row, and a fine one starts with another.
_ROWS = (SHORT_TAPS // 2 * SHORT_PHASES + 2) * SHORT_TAPS
_FIXED = _ROWS + (PHASES + 2) * ROW


@inline
def has_stages(filter: Interpolator) -> bool:
    return filter.phases >= PHASES


@inline
def is_fine(filter: Interpolator) -> bool:
    return filter.phases == FINE


@inline
def side(filter: Interpolator) -> int:
    """How many samples the second stage takes, and how many halves."""
    return FINE_SIDE if is_fine(filter) else SIDE


@inline
def short_table(filter: Interpolator) -> Interpolator:
    return Interpolator(SHORT_TAPS + 0, SHORT_PHASES + 0, filter.cutoff, filter.coefficients)


@inline
def pairs(filter: Interpolator) -> int:
    """Half the length of the fixed filter, and so how far the halves lag behind the samples."""
    return (filter.taps - side(filter)) >> 1


@inline
def padded_pairs(count: int) -> int:
    """The fixed filter is padded with zeros to one of the lengths that are compiled."""
    return 32 if count <= 32 else 48 if count <= 48 else 64


@inline
def write_halves(ring: Ring, halves: Ring, first: int, count: int, filter: Interpolator) -> None:
    """The first stage: compute `count` halves from the frame `first` on, into their own ring."""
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
        return simd.fold(ring, start, filter.coefficients, _FIXED, 32)
    if count == 48:
        return simd.fold(ring, start, filter.coefficients, _FIXED, 48)
    return simd.fold(ring, start, filter.coefficients, _FIXED, 64)


@inline
def half_at(ring: Ring, frame: int, filter: Interpolator) -> Vector:
    """The first of `halves_from` alone."""
    count = padded_pairs(pairs(filter))
    return simd.fold_one(ring, place(ring, frame - count + 1), filter.coefficients, _FIXED, count)


@inline
def locate_among(ring: Ring, frames: Operand, delay: Vector, filter: Interpolator) -> Location:
    """Where the second stage reads. Halves lie in a ring of their own as samples do in theirs."""
    m, d = split(delay, ring.dtype)
    rows, blends = _locate_row(d, filter)
    return Location(place(ring, frames - m - (side(filter) >> 1)), rows, blends)


@inline
def _locate_row(d: Vector, filter: Interpolator) -> tuple[Vector, Vector]:
    phases = FINE_PHASES if is_fine(filter) else PHASES
    phase, blends = split(d * phases, filter.coefficients.dtype)
    return phase * (2 * side(filter)) + _ROWS, blends


@inline
def locate_between(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Location:
    """`locate_among` for consecutive frames from `frame` on."""
    return locate_among(ring, simd.lane_numbers(simd.cast(delay, np.int32)) + frame, delay, filter)


@inline
def _cubic(b: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """Lagrange's weights for four rows, b of the way from the second to the third."""
    inner, outer = b * (b - 1) * (1 / 6), (b + 1) * (b - 2) * 0.5
    return inner * (2 - b), outer * (b - 1), outer * -b, inner * (b + 1)


@inline
def read_between(samples: Ring, halves: Ring, location: Location, filter: Interpolator) -> Vector:
    """The second stage."""
    (starts, rows, blends), table = location, filter.coefficients
    if is_fine(filter):
        weights = _cubic(simd.as_vector(blends))
        return simd.convolve_mixed((samples, halves), starts, table, rows, weights, FINE_SIDE)
    return simd.convolve((samples, halves), starts, table, rows, blends, SIDE)


@inline
def hold_between(taps: Array, d: float, filter: Interpolator) -> None:
    """Fill `taps` with the second stage's at the fraction d: for the samples, then the halves."""
    table = filter.coefficients
    rows, blends = _locate_row(simd.single(d), filter)
    if not is_fine(filter):
        hold(taps, Location(rows, rows, blends), table, ROW)
        return
    weights = _cubic(blends)
    for k in range(0, FINE_ROW, LANES):
        h = weights[0][0] * simd.load_vector(table, rows[0] + k)
        for r in range(1, 4):
            h = simd.fma(weights[r][0], simd.load_vector(table, rows[0] + r * FINE_ROW + k), h)
        simd.store(taps, k, h)


@inline
def read_held_between(
    samples: Ring, halves: Ring, start: int, taps: Array, filter: Interpolator
) -> Vector:
    """Exactly what `read_between` gives for consecutive starts, all with these taps."""
    if is_fine(filter):
        return simd.slide((samples, halves), start, taps, FINE_SIDE)
    return simd.slide((samples, halves), start, taps, SIDE)


@inline
def composed_tap(d: float, k: int, filter: Interpolator) -> float:
    """Tap k of the one long filter that the two stages amount to at the fraction d."""
    table, count, total = filter.coefficients, pairs(filter), 0.0
    read = simd.local_array(table.dtype, FINE_ROW)
    hold_between(read, d, filter)
    for i in range(side(filter)):
        age = k - (side(filter) - 1 - i)  # of this tap's sample, in the filter that makes half i
        if age == count:
            total += read[i]
        if 0 <= age < 2 * count:
            inwards = padded_pairs(count) - count + (age if age < count else 2 * count - 1 - age)
            total += read[side(filter) + i] * table[_FIXED + inwards]
    return total
