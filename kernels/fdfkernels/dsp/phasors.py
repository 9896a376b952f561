"""Complex multiplication and division, for finite numbers of ordinary size.

numba's own `*` and `/` also handle infinities, and take half a second to compile.
"""

from fdfkernels.numba_tools.jit import inline


@inline
def times(a: complex, b: complex) -> complex:
    return complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


@inline
def over(a: complex, b: complex) -> complex:
    power = b.real * b.real + b.imag * b.imag
    return times(a, complex(b.real / power, -b.imag / power))
