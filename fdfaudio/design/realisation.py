"""Converting between zeros, poles and gain and a state-space form, without losing digits."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from fdfaudio.design.checks import Array

_ROUNDING = 1e-9


def realise(zeros: ArrayLike, poles: ArrayLike, gain: float) -> tuple[Array, Array, Array]:
    """A, B and C of a strictly proper system dx/dt = A x + B w, v = C x.

    It is a cascade of sections of order 1 and 2: one companion matrix would fail at high orders.
    """
    A, B, C, D = np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0
    for numerator, denominator in _pair(real_factors(zeros), real_factors(poles)):
        a, b, c, d = _section(numerator, denominator)
        size = max(abs(c).max(), abs(d))
        c, d, gain = c / size, d / size, gain * size
        A = np.block([[A, np.zeros((len(A), len(a)))], [np.outer(b, C), a]])
        B, C, D = np.r_[B, b * D], np.r_[d * C, c], d * D
    return A, B, gain * C


def real_factors(roots: ArrayLike) -> list[Array]:
    """Real quadratics with these roots, and last a linear factor if one root is left over."""
    left = sorted(np.asarray(roots, dtype=complex), key=abs)
    factors, reals = [], []
    while left:
        root = left.pop()
        if abs(root.imag) <= _ROUNDING * abs(root):
            reals.append(root.real)
            continue
        mirror = min(left, key=lambda other: abs(other - root.conjugate()), default=np.inf)
        if abs(mirror - root.conjugate()) > _ROUNDING * abs(root):
            raise ValueError(f"W(s) must be real, but its root {root:g} has no conjugate")
        left.remove(mirror)
        factors.append(np.array([1, -2 * root.real, abs(root) ** 2]))
    return factors + [np.poly(reals[i : i + 2]) for i in range(0, len(reals), 2)]


def zeros_poles_gain(A: Array, B: Array, C: Array, D: Array) -> tuple[ArrayLike, ArrayLike, float]:
    """Factor a state-space system. `scipy.signal.ss2zpk` would turn rounding into extra zeros."""
    if D.shape != (1, 1):
        raise ValueError("W(s) must have one input and one output")
    # Differentiate the output until the input shows in it.
    output, direct, rounding = C, D.item(), 0.0
    derivatives = np.zeros((0, len(A)))
    while abs(direct) <= rounding:
        if len(derivatives) == len(A):
            raise ValueError("W(s) must not be 0")
        derivatives = np.vstack([derivatives, output])
        direct, rounding = (output @ B).item(), _ROUNDING * (abs(output) @ abs(B)).item()
        output = output @ A
    # The zeros are the modes that remain when the input holds the output at 0.
    silent = linalg.qr(derivatives.T)[0][:, len(derivatives) :]
    zeros = np.linalg.eigvals(silent.T @ (A - B @ output / direct) @ silent)
    return zeros, np.linalg.eigvals(A), direct


def _pair(numerators: list[Array], denominators: list[Array]) -> list[tuple[Array, Array]]:
    """Give each numerator the free denominator nearest in frequency that keeps it proper.

    The closest are paired first. Otherwise the sharpest pole of an elliptic W(s) would lose the
    zero beside it, and its errors could not be measured below −180 dB.
    """

    def distance(top: Array, bottom: Array) -> float:
        is_proper = len(bottom) >= len(top)
        return abs(np.log(_corner(bottom) / (_corner(top) + _ROUNDING))) if is_proper else np.inf

    def turn(top: Array) -> tuple[int, float]:
        return -len(top), min(distance(top, bottom) for bottom in denominators)

    free, sections = list(denominators), []
    for top in sorted(numerators, key=turn):
        sections.append((top, free.pop(np.argmin([distance(top, bottom) for bottom in free]))))
    return sections + [(np.ones(1), bottom) for bottom in free]


def _corner(factor: Array) -> float:
    return abs(factor[-1]) ** (1 / (len(factor) - 1))


def _section(numerator: Array, denominator: Array) -> tuple[Array, Array, Array, float]:
    """A, B, C and D of the controllable form, with each state scaled to the size of the input."""
    numerator = np.pad(numerator, (len(denominator) - len(numerator), 0))
    direct = numerator[0]
    rest = (numerator - direct * denominator)[1:]
    w = _corner(denominator)
    if len(rest) == 1:
        return np.array([[-w]]), np.array([w]), rest / w, direct
    A = np.array([[-denominator[1], -w], [w, 0]])
    return A, np.array([w, 0]), rest / [w, w * w], direct
