"""The usual filters, measured by the same norm as a design."""

import numpy as np
from numpy.typing import NDArray

from fdfaudio.design.baselines import h2_fir, kaiser_sinc, lagrange, thiran
from fdfaudio.design.checks import checked_taps, whole_samples_to_skip
from fdfaudio.design.fir import SLACK
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight

_BETAS = range(0, 21, 2)


def measure_baselines(
    weight: Weight, delay: float, taps: int, *, centred: bool = False
) -> dict[str, Design]:
    """The baselines by name, on the taps that `design_fir` would use.

    Kaiser's β is the best for this W(s), and the Thiran allpass has up to as many coefficients.
    """
    skip = whole_samples_to_skip(delay, taps) if centred else 0
    rest = delay - skip
    checked_taps(taps, rest)

    def fir(b: NDArray[np.float64]) -> Design:
        return Design.measure(weight, delay, b, np.ones(1), skip)

    sincs = {beta: fir(kaiser_sinc(rest, taps, beta)) for beta in _BETAS}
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
