"""What `parts.Line` does, for one type of sample and the filters that it may meet."""

import math
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numba.extending import overload

from fdfkernels import primitives
from fdfkernels.dsp.dispersion import design
from fdfkernels.dsp.filters import mul_add
from fdfkernels.dsp.interpolation import Interpolator, SixteenTaps, locate, newest_tap, split
from fdfkernels.dsp.interpolation.halves import Halves, invalidate, open_halves
from fdfkernels.dsp.interpolation.read import read_vector_cached
from fdfkernels.dsp.phasors import over
from fdfkernels.dsp.ring_buffer import place, write_sample, write_vector
from fdfkernels.numba_tools.jit import OPTIONS, inline, outline
from fdfkernels.numba_tools.simd import LANES, convolve, fma, load_vector, single, view
from fdfkernels.numba_tools.simd.system import pointer
from fdfkernels.numba_tools.vocabulary import DType, Record, Ring
from fdfkernels.processors.ticks.lanes import lane_code
from fdfkernels.processors.ticks.sheets import sheet_code


@cache
def native_code(sample: DType, taps: int, is_open: bool) -> ModuleType:
    """Filters of this many `taps`, 2 or 16, are read in line, in scalars wherever that lets LLVM
    work out once what holds. If it `is_open` to any other, that takes a call."""
    is_sixteen, has_one_term = taps == 16, np.dtype(sample).itemsize == 4
    real: Any = np.dtype(sample).type
    is_known = is_sixteen and not is_open
    form = SixteenTaps if is_known else Interpolator

    @inline
    def opened(line: Record) -> tuple[Ring, Interpolator]:
        ring = view(pointer(line._ring), 0, sample, (line._length,))
        coefficients = view(pointer(line._table), 0, sample, (line._coefficients,))
        return ring, Interpolator(line._taps, line._phases, line._cutoff, coefficients)

    @inline
    def read(line: Record, ticks: float) -> float:
        (ring, filter), delay, newest = opened(line), _behind(line, ticks), line._written - 1
        if is_open:  # noqa: SIM102 (numba drops a branch on one constant)
            if line._usual_taps != taps:
                return _read_any(ring, newest, delay, filter)
        m, d = int(delay), split(single(delay), sample)[1][0]
        if is_sixteen:
            phase, blend = split(single(d) * filter.phases, sample)
            skip = max(m - 7, 0)
            start, row = place(ring, newest - skip - 15), (phase + (m - skip) * filter.phases) * 16
            y = convolve((ring,), single(np.int32(start)), filter.coefficients, row, blend, 16)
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

    @inline
    def add(line: Record, ticks: float, x: float) -> None:
        (ring, filter), delay, newest = opened(line), _behind(line, ticks), line._written - 1
        if is_known:
            known = Interpolator(16 + 0, filter.phases, filter.cutoff, filter.coefficients)
            starts, rows, blends = locate(ring, newest, single(delay), known)
            below = load_vector(filter.coefficients, rows[0])
            h = fma(blends[0], load_vector(filter.coefficients, rows[0] + 16) - below, below)
            write_vector(ring, starts[0] - LANES, fma(h, x, load_vector(ring, starts[0])))
        else:
            _add_any(ring, newest, delay, x, filter)

    @inline
    def response(line: Record, at_hz: float, ticks: float) -> tuple[float, float]:
        return _response(line.sample_rate / at_hz, ticks, form(*opened(line)[1]))

    @inline
    def tune(line: Record, hz: float, lag: float, gain: float) -> tuple[float, float]:
        return _tune(line.sample_rate / hz, lag, gain, form(*opened(line)[1]))

    code = ModuleType(f"{__name__} {np.dtype(sample)} {taps} {is_open}")
    vars(code).update(opened=opened, read=read, write=write, noise=primitives.noise)
    vars(code).update(add=add, response=response, tune=tune)
    vars(code).update(in_series=in_series, design_dispersion=design)
    for more in (lane_code, sheet_code):
        vars(code).update(more(sample, is_sixteen, is_open, opened, _read_any), at=at)
    return code


@inline
def _behind(line: Record, ticks: float) -> float:
    """The delay from the newest sample. NaN fails both comparisons, and gives that sample."""
    delay = (line.max_delay if ticks > line.max_delay else ticks) + (line._is_fresh - 1)
    return delay if delay > 0 else 0.0


def in_series(responses: Any) -> tuple[float, float]:
    """Their delays add, and their gains multiply."""
    return sum(delay for delay, _ in responses), math.prod(gain for _, gain in responses)


@overload(in_series, jit_options=OPTIONS, strict=False)
def _in_series(responses: Any) -> Any:
    """By recursion, since a loop would need all of them to be of one type."""

    def joined(responses: Any) -> tuple[float, float]:
        delay, gain = in_series(responses[1:])
        return delay + responses[0][0], gain * responses[0][1]

    return joined if len(responses) else lambda responses: (0.0, 1.0)


@outline
def _response(period: float, ticks: float, filter: Interpolator) -> tuple[float, float]:
    omega, delay = 2 * math.pi / period, max(ticks - 1, 0.0)
    error = over(primitives.response(delay, omega, filter), primitives.ideal(delay, omega))
    return 1 + delay - math.atan2(error.imag, error.real) / omega, abs(error)


@outline
def _tune(period: float, lag: float, gain: float, filter: Interpolator) -> tuple[float, float]:
    guess, omega = (period / 2 if gain < 0 else period) - lag - 1, 2 * math.pi / period
    delay, makeup = primitives.tune(guess, primitives.ideal(lag + 1, omega) * gain, omega, filter)
    return delay + 1, makeup


@outline
def _add_any(ring: Ring, frame: int, delay: float, x: float, filter: Interpolator) -> None:
    primitives.add(ring, frame, delay, x, filter)
    stop = frame + 1 - newest_tap(delay, filter)
    invalidate(_halves_after(ring, frame), stop - filter.taps, stop, filter)


@outline
def _read_any(ring: Ring, frame: int, delay: float, filter: Interpolator) -> float:
    heard = read_vector_cached(_halves_after(ring, frame), ring, frame, single(delay), filter)
    return np.float64(heard[0])


@inline
def _halves_after(ring: Ring, newest: int) -> Halves:
    return open_halves(ring, len(ring) * ring.itemsize, ring.dtype, newest + 1)
