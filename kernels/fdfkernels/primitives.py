"""Delay lines one sample at a time, for models of your own in `@numba.njit` functions.

    ring = new_ring(max_delay)                  # in Python
    filter = fdfaudio.interpolator("hinf16")

    for n in range(len(y)):                     # in the kernel
        y[n] = x[n] + 0.9 * read(ring, n - 1, period - 1, filter)
        write(ring, n, y[n])

Both calls are inlined. The ring and the filter must have the same dtype.
"""

from typing import Any

import numpy as np

from fdfkernels.interpolation import Interpolator, read_vector
from fdfkernels.jit import inline
from fdfkernels.ring import ring_length, write_vector
from fdfkernels.simd import cast, clamp, single


def new_ring(max_delay: float, dtype: Any = np.float32) -> np.ndarray:
    """A silent history for delays of up to `max_delay` samples."""
    return np.zeros(ring_length(max_delay), dtype)


@inline
def write(ring: Any, frame: int, sample: float) -> None:
    """Store the sample of a frame. Frames are written in order: 0, 1, 2, ..."""
    write_vector(ring, frame, cast(single(sample), ring.dtype))


@inline
def read(ring: Any, frame: int, delay: float, filter: Interpolator) -> float:
    """The signal `delay` samples before `frame`, the newest frame that has been written.

    A negative or NaN delay reads as 0. One beyond the ring's `max_delay` gives a wrong sample,
    but never reads outside the ring.
    """
    return read_vector(ring, frame, clamp(single(np.float64(delay)), 0, len(ring)), filter)[0]
