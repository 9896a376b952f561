"""The sampled-data error system as a finite discrete one with the same H∞ norm.

This is Section III of Nagahara and Yamamoto, "H∞-Optimal Fractional Delay Filters", in its
notation, with T = 1 and the delay D = m + d.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from fdfaudio.common.limits import checked
from fdfaudio.design.checks import Array, Complex, checked_delay
from fdfaudio.design.realisation import realise
from fdfaudio.design.weight import Weight

MAX_STATES = 4096
# Gauss–Legendre quadrature of this order is exact to rounding while ‖A t‖ ≤ 1.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(14)


class DiscreteSystem(NamedTuple):
    """ξ[n+1] = Ad ξ[n] + Bd w[n], with the samples v = C2 ξ and the error e = C1 ξ − K v."""

    Ad: Array
    Bd: Array
    C1: Array
    C2: Array


@dataclass(frozen=True, eq=False)
class Lifted:
    """The norm-equivalent system of Theorem 1. Its m states of plain delay are kept as a number.

    The other states are x1[n] = x(n), the state of W at each sample, and x2[n] = v(n − d):

        x1[n+1] = A11 x1[n] + B1 w[n]        v(n) = C x1[n]
        x2[n+1] = A21 x1[n] + B2 w[n]        v(n − D) = x2[n − m]
    """

    A11: Array
    A21: Array
    B1: Array
    B2: Array
    C: Array
    m: int

    def state_space(self) -> DiscreteSystem:
        """The matrices of Proposition 1, with Theorem 1's Bd in place of the operator B."""
        checked("the whole samples of delay, each of which is a state,", self.m, 0, MAX_STATES)
        nu = len(self.C)
        size = nu + 1 + self.m
        Ad = np.eye(size, k=-1)  # below x2, each state is the one above it a sample later
        Ad[: nu + 1, :nu] = np.vstack([self.A11, self.A21])
        Bd = np.vstack([self.B1, self.B2, np.zeros((self.m, len(self.B2)))])
        C1 = np.eye(size)[-1]  # for m = 0 this is x2 itself
        return DiscreteSystem(Ad, Bd, C1, np.pad(self.C, (0, 1 + self.m)))

    def responses(self, frequency: ArrayLike) -> tuple[Complex, Complex]:
        """G1 and G2 at each frequency in radians per sample. A filter K's error is G1 − K G2."""
        theta = np.asarray(frequency, dtype=float)[..., None]
        resolvent = np.exp(1j * theta)[..., None] * np.eye(len(self.C)) - self.A11.T
        outputs = np.linalg.solve(resolvent, np.column_stack([self.A21, self.C]))
        G1 = np.exp(-1j * theta * (self.m + 1)) * (outputs[..., 0] @ self.B1 + self.B2)
        G2 = outputs[..., 1] @ self.B1
        return G1, np.asarray(G2, dtype=complex)


def lift(weight: Weight, delay: float) -> Lifted:
    """The `Lifted` discrete system that has the H∞ error of `weight` and `delay` samples."""
    m, d = divmod(checked_delay(delay), 1)
    A, B, C = realise(weight.zeros, weight.poles, weight.gain)
    early, late = _gramian_root(A, B, 1 - d), _gramian_root(A, B, d)
    # Lemma 1 gives B B* in terms of M(1 − d) and M(1) = e^{Ad} M(1 − d) e^{Aᵀd} + M(d).
    # With the roots of those in hand, Bd Bdᵀ = B B* needs no factoring.
    Bd = square_root(np.block([[expm(A * d) @ early, late], [C @ early, np.zeros(late.shape[1])]]))
    return Lifted(A11=expm(A), A21=C @ expm(A * (1 - d)), B1=Bd[:-1], B2=Bd[-1], C=C, m=int(m))


def square_root(root: Array) -> Array:
    """A matrix L, no wider than it is tall, with L Lᵀ = root rootᵀ."""
    return np.asarray(np.linalg.qr(root.T, mode="r")).T


def _gramian_root(A: Array, B: Array, t: float) -> Array:
    """A matrix R with R Rᵀ = M(t), the integral of e^{Aθ} B Bᵀ e^{Aᵀθ} over θ from 0 to t.

    Remark 1's formula holds e^{−At}, which overflows for fast poles, and forming M at all would
    cost half the digits. So integrate over a short step, and double it with
    M(2h) = M(h) + e^{Ah} M(h) e^{Aᵀh}.
    """
    doublings = math.ceil(math.log2(max(1, t * np.linalg.norm(A, 1))))
    h = t / 2**doublings
    times = h * (_NODES + 1) / 2
    root = (expm(A * times[:, None, None]) @ B).T * np.sqrt(h * _NODE_WEIGHTS / 2)
    for doubling in range(doublings):
        root = square_root(np.hstack([root, expm(A * h * 2**doubling) @ root]))
    return root
