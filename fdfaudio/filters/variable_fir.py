"""The base class of the filters, and the formulas of Lagrange and Kaiser taps."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray


class VariableFir(ABC):
    """An FIR filter whose taps depend on the delay."""

    @abstractmethod
    def taps_at(self, delay: float) -> tuple[int, NDArray[np.float64]]:
        """Return (skip, h) for `delay` samples: the output is y[n] = Σ h[k] x[n − skip − k]."""

    def response(self, delay: float, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return the complex frequency response at a constant `delay`, in samples.

        `frequency` is ω in radians per sample, a number or an array. The ideal is exp(−jω delay).
        """
        skip, h = self.taps_at(delay)
        phases = np.multiply.outer(frequency, skip + np.arange(len(h)))
        return np.asarray(np.exp(-1j * phases) @ h, np.complex128)


def whole_samples_before(taps: int, delay: float) -> int:
    """The whole samples to skip so that the taps are centred on the delay, or 0 if too short."""
    if np.ndim(delay):
        raise TypeError("delay must be one number, since each has taps of its own: use a loop")
    if not 0 <= delay < math.inf:
        raise ValueError(f"delay must be finite and at least 0, not {delay}")
    return max(0, math.floor(delay) - (taps // 2 - 1))


def lagrange_taps(delay: ArrayLike, taps: int) -> NDArray[np.float64]:
    """The FIR that is maximally flat at 0 Hz, with the taps for each delay along the last axis."""
    k = np.arange(taps)
    apart = k[:, None] - k
    factors = np.subtract.outer(delay, k)[..., None, :] / np.where(apart, apart, 1)
    return np.prod(factors, axis=-1, where=apart != 0)


def kaiser_taps(delay: ArrayLike, taps: int, beta: float) -> NDArray[np.float64]:
    """A sinc under a Kaiser window that is centred on the delay, scaled to gain 1 at 0 Hz."""
    if not 0 <= beta <= 100:
        raise ValueError(f"beta must be from 0 to 100, not {beta}")
    time = np.subtract.outer(delay, np.arange(taps, dtype=np.float64))
    inside = 1 - (2 * time / taps) ** 2
    h = np.sinc(time) * np.i0(beta * np.sqrt(np.maximum(inside, 0))) * (inside >= 0)
    return h / h.sum(axis=-1, keepdims=True)
