"""The usual fractional delay filters, to compare with. Coefficients run from z^0 on."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, lstsq

from fdfaudio.design.checks import MAX_TAPS, checked_count, checked_delay, checked_taps
from fdfaudio.design.peaks import frequency_grid, trapezoid_widths
from fdfaudio.design.realisation import realise
from fdfaudio.design.weight import Weight
from fdfaudio.filters.variable_fir import kaiser_taps, lagrange_taps

Array = NDArray[np.float64]


def lagrange(delay: float, taps: int) -> Array:
    """The FIR that is maximally flat at 0 Hz. Two taps are linear interpolation."""
    return lagrange_taps(delay, checked_taps(taps, delay))


def kaiser_sinc(delay: float, taps: int, beta: float = 8.0) -> Array:
    """A sinc under a Kaiser window that is centred on the delay, scaled to gain 1 at 0 Hz."""
    return kaiser_taps(delay, checked_taps(taps, delay), beta)


def thiran(delay: float, order: int) -> tuple[Array, Array]:
    """The allpass (b, a) whose group delay is maximally flat at 0 Hz. Best near delay = order."""
    order = checked_count("order", order, MAX_TAPS)
    excess = checked_delay(delay) - order
    if excess <= -1:
        raise ValueError(
            f"a Thiran allpass of order {order} is unstable unless the delay is above "
            f"{order - 1}, and it is {delay:g}"
        )
    k = np.arange(order, dtype=np.float64)
    ratios = (k - order) * (excess + k) / ((k + 1) * (delay + 1 + k))
    a = np.cumprod(np.append(1.0, ratios), dtype=np.float64)
    return a[::-1].copy(), a


def h2_fir(weight: Weight, delay: float, taps: int) -> Array:
    """The weighted least-squares FIR that Nagahara and Yamamoto compare with.

    It takes the signal to be band-limited, and weights by the impulse-invariant form of W(s).
    """
    theta = frequency_grid(4 * checked_taps(taps, delay), weight.poles)
    emphasis = _impulse_invariant_gain(weight, theta) * np.sqrt(trapezoid_widths(theta))
    system = emphasis[:, None] * np.exp(-1j * np.outer(theta, [*range(taps), delay]))
    real = np.vstack([system.real, system.imag])
    return lstsq(real[:, :-1], real[:, -1], cond=1e-15)[0]


def _impulse_invariant_gain(weight: Weight, theta: Array) -> Array:
    """|Σ w(n) e^{−jθn}|, for the impulse response w(t) = C e^{At} B."""
    A, B, C, _ = realise(weight.zeros, weight.poles, weight.gain)
    resolvent = np.exp(1j * theta)[:, None, None] * np.eye(len(A)) - expm(A)
    return abs(np.linalg.solve(resolvent, B) @ C)
