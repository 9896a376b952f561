"""The one read: "the signal D samples ago, through this filter".

Lane i of a vector stands for frame + i. Delays are float64, since float32 loses the fraction of a
long one. Callers keep them within 0 and the ring's reach.
"""

from typing import NamedTuple

import numpy as np

from fdfkernels.jit import inline
from fdfkernels.ring import place
from fdfkernels.simd import (
    cast,
    convolve,
    every,
    exp,
    floor,
    fma,
    gather,
    lane_numbers,
    load,
    maximum,
    select,
    splat,
)
from fdfkernels.vocabulary import (
    Array,
    DType,
    Ring,
    Vector,
)

MAX_SERIES_CUTOFF = 4.0


class Interpolator(NamedTuple):
    """A filter in the form that kernels play."""

    taps: int
    phases: int  # rows per sample of delay; 0 means the closed form
    cutoff: float  # of the closed form
    coefficients: Array  # flat: the series of `_sinh_ratio`, or rows as `row_length` says


@inline
def read_vector(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Vector:
    """The signal `delay` samples before each frame."""
    if filter.phases == 0:
        return read_closed_form(ring, frame, delay, filter)
    return read_table(ring, locate(ring, frame, delay, filter), filter)


@inline
def split(delay: Vector, dtype: DType) -> tuple[Vector, Vector]:
    """The whole part m and the fraction d."""
    m = floor(delay)
    return cast(m, np.int32), cast(delay - m, dtype)


@inline
def newest_tap(delay: float, filter: Interpolator) -> int:
    """How many frames back the newest sample lies that a read at `delay` uses."""
    return max(0, int(delay) - (filter.taps // 2 - 1))


# The closed form: Theorem 2 of Nagahara and Yamamoto, with T = 1 and D = m + d.


@inline
def theorem_2(d: Vector, filter: Interpolator) -> tuple[Vector, Vector]:
    """a0 = sinh(c (1 - d)) / sinh(c) and a1 = sinh(c d) / sinh(c). At d = 0, exactly 1 and 0."""
    if filter.cutoff <= MAX_SERIES_CUTOFF:
        return _sinh_ratio(1 - d, filter), _sinh_ratio(d, filter)
    # In exponentials that decay, which cannot overflow.
    newer, older = exp(d * -filter.cutoff), exp((d - 1) * filter.cutoff)
    whole = 1 - (newer * older) * (newer * older)
    return newer * (1 - older * older) / whole, older * (1 - newer * newer) / whole


@inline
def _sinh_ratio(u: Vector, filter: Interpolator) -> Vector:
    """sinh(c u) / sinh(c) = u + u (u² - 1) Q(u²), with Q's series highest power first."""
    square = u * u
    q = splat(filter.coefficients[0], u)
    for k in range(1, len(filter.coefficients)):
        q = fma(q, square, filter.coefficients[k])
    return fma(fma(u, square, 0 - u), q, u)


@inline
def read_held(ring: Ring, frame: int, m: int, a0: Vector, a1: Vector) -> Vector:
    """K(z) = a0 z^-m + a1 z^-(m+1), while the delay holds."""
    index = place(ring, frame - m - 1)
    return fma(a0, load(ring, index + 1, a0), a1 * load(ring, index, a0))


@inline
def read_closed_form(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Vector:
    m, d = split(delay, ring.dtype)
    a0, a1 = theorem_2(d, filter)
    longest = max(m[0], m[-1])
    is_longest = m == longest
    if every(is_longest | (m == longest - 1)):
        # A delay that moves slowly reads from three overlapping runs, which is far quicker.
        index = place(ring, frame - longest - 1)
        middle = load(ring, index + 1, m)
        newer = select(is_longest, middle, load(ring, index + 2, m))
        older = select(is_longest, load(ring, index, m), middle)
    else:
        places = place(ring, lane_numbers(m) + (frame - 1) - m)
        newer, older = gather(ring, places + 1), gather(ring, places)
    return fma(a0, newer, a1 * older)


# Designed filters.


@inline
def row_length(taps: int) -> int:
    """Rows hold their oldest tap first, after enough zeros to fill whole vectors."""
    return 8 if taps <= 8 else 16 if taps <= 16 else 32 if taps <= 32 else 64


class Location(NamedTuple):
    """Where each lane's samples start in the ring, and its taps in the table."""

    starts: Vector
    rows: Vector
    blends: Vector  # how far the taps lie from that row towards the next


@inline
def locate(ring: Ring, frame: int, delay: Vector, filter: Interpolator) -> Location:
    m, d = split(delay, ring.dtype)
    # The filter is centred if the delay leaves room, and else starts at the newest sample.
    skip = maximum(m - (filter.taps // 2 - 1), 0)
    phase, blends = split(d * filter.phases, ring.dtype)

    length = row_length(filter.taps)
    starts = place(ring, lane_numbers(m) + (frame - length + 1) - skip)
    return Location(starts, ((m - skip) * filter.phases + phase) * length, blends)


@inline
def read_table(ring: Ring, location: Location, filter: Interpolator) -> Vector:
    starts, rows, blends = location
    table, length = filter.coefficients, row_length(filter.taps)
    if length == 8:
        return convolve(ring, starts, table, rows, blends, 8)
    if length == 16:
        return convolve(ring, starts, table, rows, blends, 16)
    if length == 32:
        return convolve(ring, starts, table, rows, blends, 32)
    return convolve(ring, starts, table, rows, blends, 64)
