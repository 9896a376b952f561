"""The unrestricted problem: the best stable, causal filter, from an H∞ Riccati equation.

On the norm-equivalent system, the filter must estimate C1 ξ from the samples C2 ξ. That is H∞
state estimation, whose solution has the form of a Kalman filter and the order of the system.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fdfaudio.design.checks import checked_delay
from fdfaudio.design.lifting import DiscreteSystem, lift, narrowed
from fdfaudio.design.norm import RESOLUTION, error_norm, lower_bound
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight

Array = NDArray[np.float64]

# Of a longer delay, the filter uses this many whole samples to look ahead. The rest it skips.
MAX_LOOKAHEAD = 64
_TOLERANCE = 1e-3
_MAX_STEPS = 3000


def design_iir(weight: Weight, delay: float) -> Design:
    """The stable, causal filter with the least H∞ error: Nagahara and Yamamoto's Problem 1.

    For a delay of m whole samples and a fraction, its order is at most that of W plus m.
    """
    delay = checked_delay(delay)
    if delay.is_integer():
        return Design.measure(weight, delay, np.ones(1), np.ones(1), skip=int(delay))
    skip = max(0, math.floor(delay) - MAX_LOOKAHEAD)
    b, a, promised = _optimal_filter(weight, delay - skip)
    return Design.measure(weight, delay, b, a, skip).checked(promised)


def _optimal_filter(weight: Weight, delay: float) -> tuple[Array, Array, float]:
    """Bisect on the error level γ, between the lower bound and the Kalman filter's error."""
    system = lift(weight, delay).state_space()
    low = lower_bound(weight, delay) + 100 * RESOLUTION * weight.peak_gain()
    kalman = _estimator_gain(system, math.inf)
    assert kalman is not None  # no error reaches infinity
    b, a = _transfer_function(system, kalman, weight.order)
    high = error_norm(weight, delay, b, a)
    level = low * (1 + _TOLERANCE)  # with enough look-ahead the bound is reached, so try it first
    while high > low * (1 + 2 * _TOLERANCE):
        gain = _estimator_gain(system, level)
        if gain is None:
            low = level
        else:
            high = level
            b, a = _transfer_function(system, gain, weight.order)
        level = math.sqrt(low * high)
    return b, a, high


def _estimator_gain(system: DiscreteSystem, level: float) -> Array | None:
    """The gain of the central estimator whose error is below `level`; None if there is none.

    This runs the Riccati recursion to its limit on a square root L of P = L Lᵀ, since P itself
    would need twice the digits.
    """
    Ad, Bd, C1, C2 = system
    L, gain = Bd, np.zeros(len(Ad))
    for step in range(_MAX_STEPS):
        # A sample arrives: what it reveals leaves the uncertainty.
        seen = C2 @ L
        previous, gain = gain, L @ seen / (seen @ seen)
        L = L - np.outer(gain, seen)
        if step > len(Ad) and abs(gain - previous).max() <= 1e-11 * abs(gain).max():
            break
        # The worst case enlarges the uncertainty in the direction that is being estimated.
        wanted = C1 @ L / level
        if (room := 1 - wanted @ wanted) <= 0:
            return None
        L = L + np.outer(L @ wanted, wanted) / (room + math.sqrt(room))
        L = narrowed(np.hstack([Ad @ L, Bd]))
    return gain


def _transfer_function(system: DiscreteSystem, gain: Array, order: int) -> tuple[Array, Array]:
    """The estimator, ξ̂[n] = F ξ̂[n−1] + gain · v[n] with output C1 ξ̂[n], as (b, a)."""
    Ad, _, C1, C2 = system
    F = Ad - np.outer(gain, C2 @ Ad)
    # Only the states of W feed back, and one of their poles is at 0, since C2 ξ̂ is known exactly.
    a = np.poly(F[:order, :order]).real[:-1].astype(np.float64)
    impulse, state = np.empty(len(F)), gain
    for n in range(len(F)):
        impulse[n], state = C1 @ state, F @ state
    b = np.convolve(a, impulse)[: len(F)]
    return np.where(abs(b) > RESOLUTION * abs(b).max(), b, 0), a
