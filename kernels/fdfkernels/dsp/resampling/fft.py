"""Circular convolution by FFT, in place, for a length of 8 times a power of 4.

The spectrum stays in digit-reversed ("scrambled") order, which does not matter to a convolution.
With that and wider vectors, it takes a third of the time of two of SciPy's transforms.

Complex numbers lie in groups of `GROUP`: the real parts, then the imaginary ones.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import fma, load, narrow, store, swapped
from fdfkernels.numba_tools.vocabulary import Array, Vector

GROUP = 8
Tables = tuple[Array, Array]  # a filter's scrambled spectrum, and the twiddles


class Complex(NamedTuple):
    re: Vector
    im: Vector


def grouped(z: np.ndarray) -> Array:
    """Complex numbers as the kernel holds them."""
    return np.stack([part.reshape(-1, GROUP) for part in (z.real, z.imag)], axis=1).ravel()


def scrambled_spectrum(taps: np.ndarray, length: int) -> Array:
    return np.fft.fft(taps / length, length).view(np.float64).take(_scrambling(length))


@cache
def _scrambling(length: int) -> Array:
    """Where each number of such a spectrum lies among the real and imaginary parts of numpy's."""
    order = np.array([0, 4, 2, 6, 1, 5, 3, 7])
    while len(order) < length:
        order = (4 * order + np.arange(4)[:, None]).ravel()
    return grouped(2 * order + 1j * (2 * order + 1)).astype(np.intp)


@cache
def twiddles(length: int) -> Array:
    """Twiddle factors: 3 groups for use within a group, then from 3 q on for quarters of q."""
    lanes = np.arange(GROUP)
    table = np.zeros((length // GROUP // 2, 3, GROUP), complex)
    table[0, 0] = np.exp(-2j * np.pi * np.maximum(lanes - 4, 0) / 8)
    table[0, 1] = np.where(lanes % 4 == 3, -1j, 1)
    quarter = 1
    while 4 * quarter * GROUP <= length:
        turns = np.arange(quarter * GROUP).reshape(-1, 1, GROUP) / (4 * quarter * GROUP)
        table[quarter : 2 * quarter] = np.exp(-2j * np.pi * turns * np.c_[1:4])
        quarter *= 4
    signs = [np.where(lanes & distance, -1.0, 1.0) for distance in (4, 2, 1)]
    return np.concatenate([grouped(table), *signs])


@inline
def convolve_in_place(z: Array, spectrum: Array, table: Array) -> None:
    groups = len(z) // (2 * GROUP)
    quarter = groups >> 2
    while quarter:
        _split(z, groups, quarter, table)
        quarter >>= 2
    _multiply(z, groups, spectrum, table)
    quarter = 1
    while quarter < groups:
        _merge(z, groups, quarter, table)
        quarter <<= 2


@inline
def _split(z: Array, groups: int, quarter: int, table: Array) -> None:
    """A pass of radix 4, decimating in frequency."""
    for j in range(quarter):
        u, v, w = _twiddles_at(table, quarter + j)
        i = j
        while i < groups:
            a, b = get(z, i), get(z, i + quarter)
            a, b, c, d = _four_point(a, b, get(z, i + 2 * quarter), get(z, i + 3 * quarter))
            put(z, i, a)
            put(z, i + quarter, _times(b, u))
            put(z, i + 2 * quarter, _times(c, v))
            put(z, i + 3 * quarter, _times(d, w))
            i += 4 * quarter


@inline
def _merge(z: Array, groups: int, quarter: int, table: Array) -> None:
    """The inverse of `_split`, times 4."""
    for j in range(quarter):
        u, v, w = _twiddles_at(table, quarter + j)
        i = j
        while i < groups:
            b = _times_conjugate(get(z, i + quarter), u)
            c = _times_conjugate(get(z, i + 2 * quarter), v)
            a, d, c, b = _four_point(get(z, i), b, c, _times_conjugate(get(z, i + 3 * quarter), w))
            put(z, i, a)
            put(z, i + quarter, b)
            put(z, i + 2 * quarter, c)
            put(z, i + 3 * quarter, d)
            i += 4 * quarter


@inline
def _twiddles_at(table: Array, n: int) -> tuple[Complex, Complex, Complex]:
    return get(table, 3 * n), get(table, 3 * n + 1), get(table, 3 * n + 2)


@inline
def _multiply(z: Array, groups: int, spectrum: Array, table: Array) -> None:
    """Finish the transform within each group, multiply, and begin the inverse."""
    eighths, quarters, end = get(table, 0), get(table, 1), len(table) - 3 * GROUP
    like = eighths.re
    far, middle = load(table, end, like), load(table, end + GROUP, like)
    near = load(table, end + 2 * GROUP, like)
    # In one loop, the chain from load to store is too long for the processor to overlap.
    for i in range(groups):
        x = _times(_two_point(get(z, i), far, 4), eighths)
        put(z, i, _times(_two_point(x, middle, 2), quarters))
    for i in range(groups):
        x = _times(_two_point(get(z, i), near, 1), get(spectrum, i))
        put(z, i, _times_conjugate(_two_point(x, near, 1), quarters))
    for i in range(groups):
        x = _times_conjugate(_two_point(get(z, i), middle, 2), eighths)
        put(z, i, _two_point(x, far, 4))


@inline
def _four_point(
    a: Complex, b: Complex, c: Complex, d: Complex
) -> tuple[Complex, Complex, Complex, Complex]:
    even, odd = _plus(a, c), _plus(b, d)
    straight, turned = _minus(a, c), Complex(b.im - d.im, d.re - b.re)
    return _plus(even, odd), _plus(straight, turned), _minus(even, odd), _minus(straight, turned)


@inline
def _two_point(x: Complex, signs: Vector, distance: int) -> Complex:
    """The sum and the difference of lanes that lie `distance` apart."""
    return Complex(
        fma(signs, x.re, swapped(x.re, distance)), fma(signs, x.im, swapped(x.im, distance))
    )


@inline
def _plus(a: Complex, b: Complex) -> Complex:
    return Complex(a.re + b.re, a.im + b.im)


@inline
def _minus(a: Complex, b: Complex) -> Complex:
    return Complex(a.re - b.re, a.im - b.im)


@inline
def _times(a: Complex, b: Complex) -> Complex:
    return Complex(fma(a.re, b.re, -(a.im * b.im)), fma(a.re, b.im, a.im * b.re))


@inline
def _times_conjugate(a: Complex, unit: Complex) -> Complex:
    return Complex(fma(a.re, unit.re, a.im * unit.im), fma(a.im, unit.re, -(a.re * unit.im)))


@inline
def get(z: Array, group: int) -> Complex:
    like = narrow(z.dtype, GROUP)
    return Complex(load(z, 2 * GROUP * group, like), load(z, 2 * GROUP * group + GROUP, like))


@inline
def put(z: Array, group: int, value: Complex) -> None:
    store(z, 2 * GROUP * group, value.re)
    store(z, 2 * GROUP * group + GROUP, value.im)
