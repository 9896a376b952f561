"""The unrestricted problem: the best stable, causal filter, from an H∞ Riccati equation.

On the norm-equivalent system, the filter must estimate C1 ξ from the samples C2 ξ. That is H∞
state estimation, whose solution has the form of a Kalman filter and the order of the system.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array, checked_delay
from fdfaudio.design.fir import design_fir
from fdfaudio.design.lifting import DiscreteSystem, lift, square_root
from fdfaudio.design.norm import RESOLUTION
from fdfaudio.design.result import Design, after_zeros
from fdfaudio.design.weight import Weight

# Of a longer delay, the filter uses this many whole samples to look ahead. The rest it skips.
MAX_LOOKAHEAD = 64
_TOLERANCE = 1e-3
_CHECK_TAPS = 24
_SETTLED = 1e-9
_NEGLIGIBLE = 1e-25
_MAX_ROUNDS = 60
# The steps of the Riccati recursion after which its filter is measured.
_TRIALS = (128, 512, 2048, 8192, 32768)


def design_iir(weight: Weight, delay: float) -> Design:
    """Design the stable, causal filter with the least H∞ error for `weight` and `delay` samples.

    Returns a `Design`, whose order is at most that of W plus the whole samples of the delay.
    """
    delay = checked_delay(delay)
    if delay.is_integer():
        return Design.measure(weight, delay, np.ones(1), skip=int(delay))
    skip = max(0, math.floor(delay) - MAX_LOOKAHEAD)
    best, promised = _optimal_filter(weight, delay - skip)
    if best.error > best.lower_bound * (1 + 3 * _TOLERANCE):
        # Above the lower bound nothing proves the result optimal, so check it against an FIR.
        rival = design_fir(weight, best.delay, math.floor(best.delay) + _CHECK_TAPS)
        promised = min(promised, rival.error)
    return replace(best.checked(promised), delay=delay, b=after_zeros(skip, best.b))


def _optimal_filter(weight: Weight, delay: float) -> tuple[Design, float]:
    """The best filter found, and the error level γ that the bisection arrived at."""
    system = lift(weight, delay).state_space()

    def measured(gain: Array) -> Design | None:
        b, a = _transfer_function(system, gain, weight.order)
        return Design.measure(weight, delay, b, a) if abs(np.roots(a)).max(initial=0) < 1 else None

    kalman = _kalman_root(system)
    if not (best := measured(_gain(system, kalman))):
        raise FdfError(
            "the best filter for this W(s) has poles too near the unit circle for double "
            "precision: try an FIR filter, or a W(s) of lower order or narrower range"
        )
    low, high = best.lower_bound + 100 * RESOLUTION * weight.peak_gain(), best.error
    level = low * (1 + _TOLERANCE)  # with enough look-ahead the bound is reached, so try it first
    while high > low * (1 + 2 * _TOLERANCE):
        for gain in _riccati_gains(system, kalman, level):
            if gain is None:
                low = level
            elif (found := measured(gain)) and found.error <= level * (1 + _TOLERANCE):
                best = found
                break
        if low < level:
            high = level
        level = math.sqrt(low * high)
    return best, high


def _gain(system: DiscreteSystem, L: Array) -> Array:
    """The Kalman gain for the error covariance P = L Lᵀ. P itself would need twice the digits."""
    seen = system.C2 @ L
    return L @ seen / (seen @ seen)


def _kalman_root(system: DiscreteSystem) -> Array:
    """The root of the Kalman filter's error covariance, which is the limit of a large γ.

    This is Hewer's iteration. It stays stable and quick where a notch in W would hold up the
    Riccati recursion for millions of steps.
    """
    Ad, Bd, _, C2 = system
    L = _stationary_root(Ad, Bd)
    for _ in range(_MAX_ROUNDS):
        better = _stationary_root(Ad - np.outer(Ad @ _gain(system, L), C2), Bd)
        if not np.linalg.norm(C2 @ better) < np.linalg.norm(C2 @ L) * (1 - _SETTLED):
            break
        L = better
    return L


def _stationary_root(F: Array, L: Array) -> Array:
    """A root of Σ F^k L Lᵀ Fᵀ^k. Each round doubles the number of terms."""
    for _ in range(_MAX_ROUNDS):
        if not _NEGLIGIBLE < abs(F).max() < 1 / _NEGLIGIBLE:
            break
        F, L = F @ F, square_root(np.hstack([L, F @ L]))
    return L


def _riccati_gains(system: DiscreteSystem, L: Array, level: float) -> Iterator[Array | None]:
    """Gains ever nearer that of the central estimator for γ = `level`, or None if none exists."""
    Ad, Bd, C1, C2 = system
    for step in range(_TRIALS[-1] + 1):
        # The measurement update.
        gain = _gain(system, L)
        L = L - np.outer(gain, C2 @ L)
        if step in _TRIALS:
            yield gain
        # The H∞ update enlarges the covariance in the direction that is being estimated.
        wanted = C1 @ L / level
        if (room := 1 - wanted @ wanted) <= 0:
            yield None
            return
        L = L + np.outer(L @ wanted, wanted) / (room + math.sqrt(room))
        L = square_root(np.hstack([Ad @ L, Bd]))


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
