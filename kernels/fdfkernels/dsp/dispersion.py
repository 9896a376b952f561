"""The design of an allpass filter that gives a waveguide the inharmonicity of a stiff string.

Partial n lies at n F sqrt(1 + B n²), so the loop's phase lag must be n cycles there. A plain delay
gives most of them. Each second-order section adds one, and its pole starts where that cycle is half
complete, after Abel, Välimäki and Smith, "Robust, efficient design of allpass filters for
dispersive string sound synthesis". Levenberg-Marquardt then refines the poles.
"""

import math
from typing import NamedTuple

import numpy as np

from fdfkernels.dsp.filters import bounded, square
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd import local_array
from fdfkernels.numba_tools.vocabulary import Array

MOST_SECTIONS = 10
_PARTIALS, _HIGHEST_HZ, _HIGHEST_OMEGA = 20, 10_000.0, 0.8 * math.pi  # of those that are tuned
_SPARE_SECTIONS = 2.4  # beyond the cycles that are needed: with fewer, the fit is slow to converge
_WIDTH = 0.8  # of a pole, beside the gap to the next
_IN_TUNE = 1.5 * math.log(2) / 1200
_ROUNDS = 30
_UNKNOWNS = 2 * MOST_SECTIONS  # each pole's angle, and the logarithm of its width
_ROW = _UNKNOWNS + 1  # their slopes, and then the error
_MATRIX, _SYSTEM = _PARTIALS * _ROW, _UNKNOWNS * _ROW


class StiffString(NamedTuple):
    base: float  # F, in radians per sample
    stiffness: float


@outline
def design(hz: float, stiffness: float, sample_rate: float, a1: Array, a2: Array) -> int:
    """Fill in the denominators 1 + a1 z^-1 + a2 z^-2, and return how many sections there are."""
    string = StiffString(2 * math.pi * hz / sample_rate / math.sqrt(1 + stiffness), stiffness)
    highest = min(2 * math.pi * _HIGHEST_HZ / sample_rate, _HIGHEST_OMEGA)
    top = min(_partial_at(string, highest), _PARTIALS)
    if not (stiffness > 0 and hz > 0 and top >= 2):
        return 0
    needed = top * stiffness * top * top / (1 + 2 * stiffness * top * top)
    sections = min(int(needed + _SPARE_SECTIONS), int(0.6 * top), MOST_SECTIONS)
    poles = local_array(np.float64, _UNKNOWNS)
    _initial_poles(string, top, poles[: 2 * sections])
    _refine(string, int(top), poles[: 2 * sections])
    for k in range(sections):
        radius = math.exp(-math.exp(poles[2 * k + 1]))
        a1[k], a2[k] = -2 * radius * math.cos(poles[2 * k]), radius * radius
    return sections


@inline
def _omega(string: StiffString, n: float) -> float:
    return string.base * n * math.sqrt(1 + string.stiffness * n * n)


@inline
def _partial_at(string: StiffString, omega: float) -> float:
    """The inverse of `_omega`."""
    ratio = square(omega / string.base)
    return math.sqrt(2 * ratio / (1 + math.sqrt(1 + 4 * string.stiffness * ratio)))


@inline
def _initial_poles(string: StiffString, top: float, poles: Array) -> None:
    sections, last = len(poles) // 2, _omega(string, top)
    plain, omega = (top - sections + 0.5) / last, 0.0  # the delay's cycles per radian
    for k in range(sections):
        below, above = omega, last
        for _ in range(12):
            omega = (below + above) / 2
            is_short = _partial_at(string, omega) - plain * omega < k + 0.5
            below, above = (omega, above) if is_short else (below, omega)
        poles[2 * k] = omega
    for k in range(sections):
        before = poles[2 * k - 2] if k else -poles[0]
        gap = (poles[2 * k + 2] - before) / 2 if k + 1 < sections else poles[2 * k] - before
        poles[2 * k + 1] = math.log(_WIDTH * gap)


@inline
def _refine(string: StiffString, partials: int, poles: Array) -> None:
    rows, tried_rows = local_array(np.float64, _MATRIX), local_array(np.float64, _MATRIX)
    tried, damping, least = local_array(np.float64, _UNKNOWNS)[: len(poles)], 0.05, np.inf
    for k in range(len(poles)):
        tried[k] = poles[k]
    for _ in range(_ROUNDS):
        total, worst = _residuals(string, partials, tried, tried_rows)
        if total < least:
            least, damping = total, damping / 5
            for k in range(len(poles)):
                poles[k] = tried[k]
            for k in range(partials * _ROW):
                rows[k] = tried_rows[k]
            if worst < _IN_TUNE:
                break
        else:
            damping *= 8
        _step(rows, partials, damping, poles, tried)


@inline
def _residuals(
    string: StiffString, partials: int, poles: Array, rows: Array
) -> tuple[float, float]:
    """Fill in the Jacobian and error of each partial, with the first tuned by a plain delay.

    Returns the sum of the squared relative errors, and the worst one.
    """
    count, total, worst = len(poles), 0.0, 0.0
    for n in range(1, partials + 1):
        row, omega = rows[(n - 1) * _ROW :], _omega(string, float(n))
        row[count] = -2 * math.pi * n
        for k in range(0, count, 2):
            phase, row[k], row[k + 1] = _section(omega, poles[k], math.exp(poles[k + 1]))
            row[count] += phase
        for k in range(count + 1 if n > 1 else 0):
            row[k] = (row[k] - rows[k] * omega / _omega(string, 1.0)) / (2 * math.pi * n)
        if n > 1:
            total, worst = total + square(row[count]), max(worst, abs(row[count]))
    return total, worst


@inline
def _section(omega: float, angle: float, width: float) -> tuple[float, float, float]:
    """A section's phase lag, and its derivatives by the pole's angle and by its log width."""
    radius, phase, by_angle, by_width = math.exp(-width), 2 * omega, 0.0, 0.0
    for sign in (1.0, -1.0):
        x, y = radius * math.cos(omega - sign * angle), radius * math.sin(omega - sign * angle)
        power = square(1 - x) + y * y
        phase += 2 * math.atan(y / (1 - x))
        by_angle -= 2 * sign * (x - radius * radius) / power
        by_width -= 2 * width * y / power
    return phase, by_angle, by_width


@inline
def _step(rows: Array, partials: int, damping: float, poles: Array, moved: Array) -> None:
    """Solve the damped normal equations, by Gauss-Jordan elimination."""
    count, system = len(poles), local_array(np.float64, _SYSTEM)
    for i in range(count):
        for j in range(count + 1):
            total = 0.0
            for n in range(1, partials):
                total += rows[n * _ROW + i] * rows[n * _ROW + j]
            system[i * _ROW + j] = total * (1 + damping) + 1e-30 if i == j else total
    for i in range(count):
        for other in range(count):
            share = system[other * _ROW + i] / system[i * _ROW + i] * (other != i)
            for j in range(i, count + 1):
                system[other * _ROW + j] -= share * system[i * _ROW + j]
    for i in range(count):
        moved[i] = poles[i] - bounded(system[i * _ROW + count] / system[i * _ROW + i], -1.0, 1.0)
