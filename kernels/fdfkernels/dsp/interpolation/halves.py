"""Two-stage interpolation for a ring buffer that has no ring of halves beside it.

A read computes the halves (the values half-way between samples) that it needs. `Halves` is a
direct-mapped cache of them, which makes later reads as cheap as a delay line's. It may be emptied
at any time, and serves any number of voices, jumps and changes of filter. Code that changes past
samples must `invalidate` those frames.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fdfkernels.dsp.interpolation import stages
from fdfkernels.dsp.interpolation.form import Interpolator, split
from fdfkernels.dsp.interpolation.polyphase import Location
from fdfkernels.dsp.interpolation.stages import RUN
from fdfkernels.dsp.ring_buffer import MIRROR, place, ring_length, write_vector
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import CACHE_LINE, LANES, view
from fdfkernels.numba_tools.vocabulary import Array, DType, Memory, Ring, Vector

# Here a half has the number of the newest sample that it is made of. A slot holds a run of them.
_SLOT = np.dtype([("filter", np.uintp), ("known_until", np.int64)])
_SLOTS = 128  # 85 ms at 48 kHz, which a chorus or a pitch shifter seldom spans
_FEW = 4  # halves that are quicker one by one than their whole run
_RING, _RING_AT = ring_length(_SLOTS * RUN // 2), _SLOTS * _SLOT.itemsize
HALVES_BYTES = (_RING_AT + _RING * 8 + CACHE_LINE - 1) & -CACHE_LINE  # for float64
HALVES_SAMPLES = _RING_AT // 4 + _RING  # the same room, for either type


class Halves(NamedTuple):
    slots: Array
    ring: Ring
    written: int  # the first frame that the ring of samples does not hold yet


# Makes a range of halves available, or only its start, and returns its index and its length.
Supply: TypeAlias = Callable[[Halves, Ring, int, int, Interpolator], tuple[int, int]]


@inline
def open_halves(memory: Memory, offset: int, dtype: DType, written: int) -> Halves:
    """View `HALVES_BYTES` of memory as a cache. Zeroed memory is an empty one."""
    slots = view(memory, offset, _SLOT, (_SLOTS,))
    return Halves(slots, view(memory, offset + _RING_AT, dtype, (_RING,)), written)


@inline
def invalidate(halves: Halves, first: int, stop: int, filter: Interpolator) -> None:
    """Drop the cached halves that depend on the frames from `first` to `stop`."""
    for run in range(first // RUN, (stop + 2 * stages.pairs(filter)) // RUN + 1):
        halves.slots[run & (_SLOTS - 1)].filter = 0


@inline
def read_uncached(
    no_cache: None, ring: Ring, frame: int, delay: Vector, filter: Interpolator
) -> Vector:
    scratch = Halves(view(ring, 0, _SLOT, (0,)), simd.local_array(ring.dtype, RUN), 0)
    return _read(_compute_run, scratch, ring, frame, delay, filter)


@inline
def read_cached(
    halves: Halves, ring: Ring, frame: int, delay: Vector, filter: Interpolator
) -> Vector:
    return _read(_fetch_cached, halves, ring, frame, delay, filter)


@inline
def _read(
    supply: Supply, halves: Halves, ring: Ring, frame: int, delay: Vector, filter: Interpolator
) -> Vector:
    """One run of halves serves every lane, unless the delay jumps. Then more follow."""
    _, rows, blends = stages.locate_between(ring, frame, delay, filter)
    m, y = split(delay, ring.dtype)[0], simd.splat(0, blends)
    places = simd.lane_numbers(m) - m
    first, last = int(simd.least(places)), int(simd.greatest(places))
    while True:
        start = frame + first - (stages.side(filter) >> 1)
        index, count = supply(halves, ring, start, last - first + stages.side(filter), filter)
        samples = view(ring, place(ring, start) * ring.itemsize, ring.dtype, (count,))
        between = view(halves.ring, index * ring.itemsize, ring.dtype, (count,))
        reach = count - stages.side(filter)
        location = Location(simd.minimum(simd.maximum(places - first, 0), reach), rows, blends)
        y = simd.select(places < first, y, stages.read_between(samples, between, location, filter))
        if first + reach >= last:
            return y
        first = int(simd.least(simd.select(places > first + reach, places, last)))


@inline
def _compute_run(
    halves: Halves, ring: Ring, start: int, count: int, filter: Interpolator
) -> tuple[int, int]:
    earlier, later = stages.halves_from(ring, start, filter)
    simd.store(halves.ring, 0, earlier)
    simd.store(halves.ring, LANES, later)
    return 0, RUN


@inline
def _fetch_cached(
    halves: Halves, ring: Ring, start: int, count: int, filter: Interpolator
) -> tuple[int, int]:
    first, count = start + stages.pairs(filter), min(count, MIRROR)
    run, stop = first & -RUN, min(first + count, halves.written)
    while run < stop:
        slot, end = halves.slots[(run // RUN) & (_SLOTS - 1)], run + RUN
        owner = filter.coefficients.ctypes.data
        known = slot.known_until if slot.filter == owner and run < slot.known_until <= end else run
        if known < min(stop, end):
            slot.filter, slot.known_until = owner, min(end, halves.written)
            _fill_slot(halves, ring, known, slot.known_until, filter)
        run = end
    return place(halves.ring, first), count


@inline
def _fill_slot(halves: Halves, ring: Ring, first: int, stop: int, filter: Interpolator) -> None:
    """Compute some halves of one run. A short feedback loop needs only a few at a time."""
    if stop - first <= _FEW:
        for n in range(first, stop):
            write_vector(halves.ring, n, stages.half_at(ring, n - stages.pairs(filter), filter))
    else:
        run = first & -RUN
        earlier, later = stages.halves_from(ring, run - stages.pairs(filter), filter)
        write_vector(halves.ring, run, earlier)
        write_vector(halves.ring, run + LANES, later)
