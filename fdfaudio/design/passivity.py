"""Limiting an FIR filter's gain to 1, at the least cost in accuracy."""

import numpy as np
from scipy.optimize import nnls

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array, Complex
from fdfaudio.design.peaks import local_maxima

_POINTS_PER_TAP = 64
_ROUNDS = 200
# An excess this small is scaled away. A larger one would cost accuracy where the signal is.
_NEGLIGIBLE = 1e-8
# Each cut goes deeper by this share of the excess, so that the cuts come to an end.
_OVERSHOOT = 0.05
_MOST_OVERSHOOT = 1e-7
_UNITS = 100.0 ** np.arange(6)
_FAILURE = "the filter could not be made passive: try fewer taps or a milder W(s)"


def make_passive(b: Array, moves: Array) -> Array:
    """The filter b + moves @ x of gain at most 1, for about the shortest x, by cutting planes.

    Each peak of the gain above 1 adds the tangent of the unit circle there as a linear constraint.
    """
    cuts, limits = np.zeros((0, moves.shape[1])), np.zeros(0)
    moved = b
    for _ in range(_ROUNDS):
        phasors = _gain_peaks(moved)
        response = phasors @ moved
        gain = abs(response)
        if gain.max() <= 1 + _NEGLIGIBLE:
            return moved / max(1, gain.max())
        over = gain > 1
        tangents = (phasors[over] * (gain / response)[over, None]).real
        cuts = np.vstack([cuts, tangents @ moves])
        radii = 1 - np.minimum(_OVERSHOOT * (gain[over] - 1), _MOST_OVERSHOOT)
        limits = np.concatenate([limits, radii - tangents @ b])
        moved = b + moves @ _shortest(cuts, limits)
    raise FdfError(_FAILURE)


def _gain_peaks(b: Array) -> Complex:
    """The phasors e^{−jθk}, a row for each frequency θ where the gain has a local maximum."""
    size = 2 * _POINTS_PER_TAP * len(b)
    power = np.square(np.abs(np.fft.rfft(b, size)), dtype=np.float64)
    tops = local_maxima(power)
    # The vertex of a parabola through each top. The power is even about 0 and π.
    before, after = power[abs(tops - 1)], power[size // 2 - abs(size // 2 - tops - 1)]
    bend = np.maximum(2 * power[tops] - before - after, np.finfo(float).eps)
    theta = 2 * np.pi / size * (tops + (after - before) / (2 * bend))
    return np.exp(-1j * np.outer(theta, np.arange(len(b))))


def _shortest(A: Array, limits: Array) -> Array:
    """The shortest x with A x ≤ limits, by Lawson and Hanson's reduction to NNLS."""
    lengths = np.linalg.norm(A, axis=1)
    distances = limits / lengths
    goal = np.append(np.zeros(A.shape[1]), -1)
    # The last residual is 1 / (1 + |x|²), so x must be counted in a unit near its own length.
    for unit in -distances.min() * _UNITS:
        system = np.vstack([A.T / lengths, distances / unit])
        try:
            residual = system @ nnls(system, goal, maxiter=100 * len(limits))[0] - goal
        except RuntimeError:  # it did not converge
            continue
        if residual[-1] > 1e-5:
            return -unit * residual[:-1] / residual[-1]
    raise FdfError(_FAILURE)
