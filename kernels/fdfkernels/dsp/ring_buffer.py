"""A ring buffer: a signal's recent past, in one flat array.

Frames are numbered from 0 for ever, and frame n lies at `place(ring, n)`. The length that wraps is
a power of two, and its start is mirrored past its end, so any short run of frames is contiguous.

    | LANES spare | the power of two | MIRROR | LANES spare |
"""

import numpy as np

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES, load_frames, select, store
from fdfkernels.numba_tools.vocabulary import Frames, Index, Ring, Vector

MIRROR = 160  # the longest run that is read at once: 128 taps for each of 32 frames
_OVERHEAD = LANES + MIRROR + LANES


@inline
def ring_length(max_delay: float) -> int:
    """The length of an array that serves any filter at any delay up to `max_delay`."""
    size = 256
    while size < max_delay + MIRROR + 2 * LANES:
        size *= 2
    return size + _OVERHEAD


@inline
def place(ring: Ring, frame: Index) -> Index:
    """The index of a frame, or of a vector of frames."""
    return (frame & (len(ring) - _OVERHEAD - 1)) + LANES


@inline
def write_vector(ring: Ring, frame: int, samples: Vector) -> None:
    """Store a vector of consecutive samples, from `frame` on."""
    size, index = len(ring) - _OVERHEAD, place(ring, frame)
    store(ring, index, samples)
    if index < LANES + MIRROR:
        store(ring, index + size, samples)
    elif index > size:
        store(ring, index - size, samples)


@inline
def write_sample(ring: Ring, frame: int, sample: float) -> None:
    index = place(ring, frame)
    ring[np.uintp(index)] = sample
    if index < LANES + MIRROR:
        ring[np.uintp(index + len(ring) - _OVERHEAD)] = sample


@inline
def write_frames(ring: Ring, frame: int, x: Frames, n: int, stop: int, channel: int) -> None:
    """Store x[n:stop, channel], where x starts at `frame`. NaN and infinity become silence."""
    while n < stop:
        samples = load_frames(x, n, min(LANES, stop - n), channel)
        write_vector(ring, frame + n, select(abs(samples) < np.inf, samples, 0))
        n += LANES
