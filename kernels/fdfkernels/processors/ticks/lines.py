"""What `parts.Line` does, for one type of sample and the filters that it may meet."""

from functools import cache
from types import ModuleType

import numpy as np

from fdfkernels import primitives
from fdfkernels.compiler.jit import inline, outline
from fdfkernels.compiler.simd import cast, convolve, single, view
from fdfkernels.compiler.simd.system import pointer
from fdfkernels.compiler.vocabulary import DType, Record, Ring
from fdfkernels.dsp.interpolation import Interpolator, locate, read_vector, split, theorem_2
from fdfkernels.dsp.interpolation.closed_form import read_held
from fdfkernels.dsp.ring_buffer import place, write_vector
from fdfkernels.processors.ticks.lanes import lane_code
from fdfkernels.processors.ticks.sheets import sheet_code

_SILENT = 1e-20  # anything quieter becomes zero, long before it is denormal and slow


@cache
def native_code(sample: DType, taps: int, is_open: bool) -> ModuleType:
    """Filters of 2 or of 16 `taps` are read in line. If it `is_open` to any, others take a call."""
    is_two, is_sixteen = taps == 2, taps == 16

    @inline
    def opened(line: Record) -> tuple[Ring, Interpolator]:
        ring = view(pointer(line._ring), 0, sample, (line._length,))
        coefficients = view(pointer(line._table), 0, sample, (line._coefficients,))
        return ring, Interpolator(line._taps, line._phases, line._cutoff, coefficients)

    @inline
    def read(line: Record, ticks: float) -> float:
        ring, filter = opened(line)
        # NaN fails both comparisons, and reads the newest sample.
        delay = (line.max_delay if ticks > line.max_delay else ticks) + (line._is_fresh - 1)
        delay, newest = delay if delay > 0 else 0.0, line._written - 1
        if is_open:  # noqa: SIM102 (numba drops a branch on one constant)
            if filter.taps != taps or (filter.phases == 0) != is_two:
                return _read_any(ring, newest, delay, filter)
        if is_sixteen:
            known = Interpolator(16 + 0, filter.phases, filter.cutoff, filter.coefficients)
            starts, rows, blends = locate(ring, newest, single(delay), known)
            return np.float64(convolve((ring,), starts, filter.coefficients, rows, blends, 16)[0])
        m, d = split(single(delay), sample)
        a0, a1 = theorem_2(d, filter)
        return np.float64(read_held(ring, newest, m[0], a0, a1)[0])

    @inline
    def at(line: Record, ticks: int) -> float:
        ring, back = opened(line)[0], min(ticks, int(line.max_delay)) + (line._is_fresh - 1)
        return np.float64(ring[np.uintp(place(ring, line._written - 1 - max(back, 0)))])

    @inline
    def write(line: Record, x: float) -> None:
        value = single(0.0 if abs(x) < _SILENT else x)
        ring = view(pointer(line._ring), 0, sample, (line._length,))
        write_vector(ring, line._written, cast(value, sample))
        line._written += 1
        line._is_fresh = 1

    code = ModuleType(f"{__name__} {np.dtype(sample)} {taps} {is_open}")
    vars(code).update(opened=opened, read=read, write=write, noise=primitives.noise)
    for more in (lane_code, sheet_code):
        vars(code).update(more(sample, is_sixteen, is_open, opened, _read_any, _SILENT), at=at)
    return code


@outline
def _read_any(ring: Ring, frame: int, delay: float, filter: Interpolator) -> float:
    return np.float64(read_vector(ring, frame, single(delay), filter)[0])
