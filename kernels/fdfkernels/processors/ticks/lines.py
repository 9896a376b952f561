"""What `parts.Line` does, for one type of sample and the filters that it may meet."""

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from fdfkernels import primitives
from fdfkernels.compiler.jit import inline, outline
from fdfkernels.compiler.simd import convolve, single, view
from fdfkernels.compiler.simd.system import pointer
from fdfkernels.compiler.vocabulary import DType, Record, Ring
from fdfkernels.dsp.filters import mul_add
from fdfkernels.dsp.interpolation import Interpolator, read_vector
from fdfkernels.dsp.ring_buffer import place, write_sample
from fdfkernels.processors.ticks.lanes import lane_code
from fdfkernels.processors.ticks.sheets import sheet_code


@cache
def native_code(sample: DType, taps: int, is_open: bool) -> ModuleType:
    """Filters of this many `taps`, 2 or 16, are read in line, in scalars wherever that lets LLVM
    work out once what holds. If it `is_open` to any other, that takes a call."""
    is_sixteen, has_one_term = taps == 16, np.dtype(sample).itemsize == 4
    real: Any = np.dtype(sample).type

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
            if line._usual_taps != taps:
                return _read_any(ring, newest, delay, filter)
        m = int(delay)
        d = real(delay - m)
        if is_sixteen:
            position = d * real(filter.phases)
            skip, phase = max(m - 7, 0), int(position)
            start, row = place(ring, newest - skip - 15), ((m - skip) * filter.phases + phase) * 16
            where = single(np.int32(row)), single(position - real(phase))
            y = convolve(
                (ring,), single(np.int32(start)), filter.coefficients, where[0], where[1], 16
            )
            return np.float64(y[0])
        older = np.uintp(place(ring, newest - m - 1))
        a0, a1 = sinh_ratio(real(1) - d, line), sinh_ratio(d, line)
        return np.float64(mul_add(a0, ring[older + np.uintp(1)], a1 * ring[older]))

    @inline
    def sinh_ratio(u: float, line: Record) -> float:
        """As `closed_form` has it, for a series that is short enough to lie in the line."""
        square, q = u * u, real(line._q0)
        if not has_one_term:
            q = mul_add(mul_add(line._q2, square, line._q1), square, q)
        return mul_add(mul_add(u, square, -u), q, u)

    @inline
    def at(line: Record, ticks: int) -> float:
        ring, back = opened(line)[0], min(ticks, int(line.max_delay)) + (line._is_fresh - 1)
        return np.float64(ring[np.uintp(place(ring, line._written - 1 - max(back, 0)))])

    @inline
    def write(line: Record, x: float) -> None:
        write_sample(view(pointer(line._ring), 0, sample, (line._length,)), line._written, x)
        line._written += 1
        line._is_fresh = 1

    code = ModuleType(f"{__name__} {np.dtype(sample)} {taps} {is_open}")
    vars(code).update(opened=opened, read=read, write=write, noise=primitives.noise)
    for more in (lane_code, sheet_code):
        vars(code).update(more(sample, is_sixteen, is_open, opened, _read_any), at=at)
    return code


@outline
def _read_any(ring: Ring, frame: int, delay: float, filter: Interpolator) -> float:
    return np.float64(read_vector(ring, frame, single(delay), filter)[0])
