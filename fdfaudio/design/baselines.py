"""The classic fractional delay filters, for comparison. Coefficients run from z^0 on."""

import numpy as np
from scipy.linalg import expm, lstsq

from fdfaudio.common.limits import checked_count
from fdfaudio.design.checks import MAX_TAPS, Array, checked_delay, checked_skip, checked_taps
from fdfaudio.design.fir import SLACK
from fdfaudio.design.peaks import frequency_grid, trapezoid_widths
from fdfaudio.design.realisation import realise
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight
from fdfaudio.filters.variable_fir import kaiser_taps, lagrange_taps


def lagrange(delay: float, taps: int) -> Array:
    """The `taps` coefficients of the FIR for `delay` samples that is maximally flat at 0 Hz."""
    return lagrange_taps(delay, checked_taps(taps, delay))


def kaiser_sinc(delay: float, taps: int, beta: float = 8.0) -> Array:
    """`taps` coefficients of a sinc at `delay` samples, under a Kaiser window, with DC gain 1."""
    return kaiser_taps(delay, checked_taps(taps, delay), beta)


def thiran(delay: float, order: int) -> tuple[Array, Array]:
    """The allpass (b, a) for `delay` samples with maximally flat group delay. Best near `order`."""
    order = checked_count("order", order, 1, MAX_TAPS)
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
    """The `taps` coefficients of the least-squares FIR for `delay` samples, weighted by `weight`.

    It assumes a band-limited signal, and weights by the impulse-invariant form of W(s).
    """
    theta = frequency_grid(4 * (taps := checked_taps(taps, delay)), weight.poles)
    A, B, C = realise(weight.zeros, weight.poles, weight.gain)
    resolvent = np.exp(1j * theta)[:, None, None] * np.eye(len(A)) - expm(A)
    gain = abs(np.linalg.solve(resolvent, B) @ C)  # |Σ w(n) e^{−jθn}|, for w(t) = C e^{At} B
    emphasis = gain * np.sqrt(trapezoid_widths(theta))
    system = emphasis[:, None] * np.exp(-1j * np.outer(theta, [*range(taps), delay]))
    real = np.vstack([system.real, system.imag])
    return lstsq(real[:, :-1], real[:, -1], cond=1e-15)[0]


def measure_baselines(
    weight: Weight, delay: float, taps: int, *, centred: bool = False
) -> dict[str, Design]:
    """The four classic filters as `Design`s by name, for the same arguments as `design_fir`.

    Kaiser's β is the best even number for `weight`, and the Thiran order is at most `taps` / 2.
    """
    skip = checked_skip(delay, taps, centred)
    rest = delay - skip

    def fir(b: Array) -> Design:
        return Design.measure(weight, delay, b, skip=skip)

    sincs = {beta: fir(kaiser_sinc(rest, taps, beta)) for beta in range(0, 21, 2)}
    beta = min(sincs, key=lambda beta: sincs[beta].error + SLACK * sincs[beta].rms_error())
    found = {
        "H² (least squares)": fir(h2_fir(weight, rest, taps)),
        "Lagrange": fir(lagrange(rest, taps)),
        f"Kaiser sinc, β = {beta}": sincs[beta],
    }
    if delay % 1:
        order = max(1, min(taps // 2, round(delay)))
        whole = max(0, round(delay) - order)
        allpass = thiran(delay - whole, order)
        found[f"Thiran, order {order}"] = Design.measure(weight, delay, *allpass, whole)
    return found
