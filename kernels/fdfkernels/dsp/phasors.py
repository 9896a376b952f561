"""A delay's phasor, and complex multiplication and division for finite numbers of ordinary size.

numba's own `*` and `/` also handle infinities, and take half a second to compile.
"""

import math

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.jit.public import public


@inline
def times(a: complex, b: complex) -> complex:
    return complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


@inline
def over(a: complex, b: complex) -> complex:
    power = b.real * b.real + b.imag * b.imag
    return times(a, complex(b.real / power, -b.imag / power))


@public
def ideal(delay: float, omega: complex) -> complex:
    """Return exp(-jω delay), the frequency response of a perfect delay of `delay` samples.

    `omega` is in radians per sample. ω + jσ stands for a sinusoid that decays as exp(-σn).
    """
    phase, size = -omega.real * delay, math.exp(omega.imag * delay)
    return complex(size * math.cos(phase), size * math.sin(phase))
