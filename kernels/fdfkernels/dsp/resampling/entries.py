"""The resampling kernels, compiled for one type of sample when they are first asked for."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.resampling import doubling, reading, scatter
from fdfkernels.numba_tools.jit import entry_point, frames_of
from fdfkernels.numba_tools.vocabulary import Compiled


@cache
def compiled(function: Callable[..., None], dtype: np.dtype) -> Compiled:
    sample, whole, real = from_dtype(dtype), types.int64, types.float64
    flat, rings, layers = sample[::1], sample[:, ::1], sample[:, :, ::1]
    filter = types.NamedTuple((whole, whole, real, flat), Interpolator)
    y, tables = frames_of(dtype, writable=True), types.UniTuple(flat, 2)
    steady = types.Tuple((real, real, whole))
    periodic = types.Tuple((whole, whole, types.int32[::1]))
    weighted = types.Tuple((frames_of(np.dtype(np.float64)), real[::1]))
    given = types.Array(real, 1, "A", readonly=True)
    arguments: dict[object, tuple[object, ...]] = {
        doubling.take: (rings, whole, frames_of(dtype)),
        doubling.decimate: (rings, rings, whole, whole, whole, whole, flat),
        doubling.double_in_blocks: (layers, whole, whole, whole, types.boolean, flat, tables),
        doubling.double_at_once: (layers, whole, whole, whole, rings),
        doubling.double_transparently: (rings, rings, whole, whole, filter),
        reading.read_steadily: (rings, rings, whole, steady, filter, y),
        reading.read_along: (rings, rings, whole, weighted, filter, y),
        reading.read_periodically: (rings, rings, whole, periodic, flat, y),
        reading.tabulate: (whole, whole, filter, types.int32[::1], flat),
        reading.accumulate: (flat, whole),
        reading.pick: (rings, rings, whole, whole, y),
        reading.add_decimated: (layers, whole, flat, tables, rings),
        scatter.scatter: (flat, whole, given, given, rings),
        scatter.add_halves: (flat, flat, flat),
        reading.read_stretched: (frames_of(dtype), flat, flat, rings, whole, rings),
    }
    return entry_point(function, types.void(*arguments[function]))
