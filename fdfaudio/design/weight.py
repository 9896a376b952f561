"""W(s), the model of the analog signal: a filter whose gain follows the signal's spectrum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from fdfaudio.common.limits import checked_count
from fdfaudio.common.stored import pickled_as
from fdfaudio.design.checks import MAX_ORDER, Complex, checked_coefficients
from fdfaudio.design.realisation import real_factors, zeros_poles_gain
from fdfaudio.design.spectrum import fit_spectrum

FAMILIES = ("butterworth", "chebyshev", "elliptic", "bessel", "repeated")
# Past these, in radians per sample, double precision cannot follow a pole for one sample.
SLOWEST_DECAY = 1e-7
FASTEST_POLE = 1e6


@pickled_as("fdfaudio.Weight")
@dataclass(frozen=True, init=False)
class Weight:
    """A signal model W(s) = gain · Π(s − zero) / Π(s − pole), with s in radians per sample.

    A design is most accurate where |W| is largest. W must be real, stable and strictly proper.
    Weights can be multiplied by each other and by numbers.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float

    def __init__(self, zeros: ArrayLike, poles: ArrayLike, gain: float) -> None:
        if np.imag(gain) or not np.isfinite(gain) or gain == 0:
            raise ValueError(f"the gain of W(s) must be real, finite and not 0, not {gain}")
        object.__setattr__(self, "zeros", _checked_roots("zeros", zeros))
        object.__setattr__(self, "poles", _checked_roots("poles", poles))
        object.__setattr__(self, "gain", float(np.real(gain)))
        if len(self.zeros) >= len(self.poles):
            counts = f"{len(self.poles)} poles and {len(self.zeros)} zeros"
            raise ValueError(f"W(s) must be strictly proper, with fewer zeros than poles: {counts}")
        for pole in self.poles:
            if pole.real > -SLOWEST_DECAY or abs(pole) > FASTEST_POLE:
                fault = "out of range" if pole.real < 0 else "unstable"
                raise ValueError(
                    f"the pole {pole:g} of W(s) is {fault}: in radians per sample, its real part "
                    f"must be below {-SLOWEST_DECAY:g} and its magnitude at most {FASTEST_POLE:g}"
                )

    @classmethod
    def from_tf(cls, numerator: ArrayLike, denominator: ArrayLike) -> Weight:
        """The weight with this transfer function: two polynomials in s, highest power first."""
        top = np.trim_zeros(checked_coefficients("the numerator", numerator), "f")
        bottom = np.trim_zeros(checked_coefficients("the denominator", denominator), "f")
        if not (top.size and bottom.size):
            raise ValueError("neither the numerator nor the denominator of W(s) may be 0")
        return cls(np.roots(top), np.roots(bottom), top[0] / bottom[0])

    @classmethod
    def from_system(cls, system: Any) -> Weight:
        """The weight of a continuous-time `scipy.signal.lti`, in any of its forms."""
        if not isinstance(system, signal.lti):
            raise ValueError(f"W(s) must be a continuous-time scipy.signal.lti, not {type(system)}")
        if isinstance(system, signal.StateSpace):
            return cls(*zeros_poles_gain(system.A, system.B, system.C, system.D))
        zpk = system.to_zpk()
        return cls(zpk.zeros, zpk.poles, zpk.gain)

    @classmethod
    def lowpass(
        cls,
        family: str = "butterworth",
        order: int = 1,
        *,
        cutoff: float | None = None,
        cutoff_hz: float | None = None,
        sample_rate: float | None = None,
        ripple_db: float = 0.5,
        stop_db: float = 160.0,
    ) -> Weight:
        """A low-pass of peak gain 1, with `cutoff` in radians per sample or `cutoff_hz` in Hz.

        `cutoff_hz` needs `sample_rate`. At the cutoff, the `family` "butterworth" or "bessel" is 3
        dB down, and "chebyshev" (type I) or "elliptic" `ripple_db` down. "elliptic" needs an odd
        `order`, and falls to `stop_db` below its peak. "repeated" has `order` real poles at the
        cutoff.
        """
        order = checked_count("the order of W(s)", order, 1, MAX_ORDER)
        given = {"cutoff": cutoff, "cutoff_hz": cutoff_hz, "sample_rate": sample_rate}
        for name, value in given.items():
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"{name} must be finite and above 0, not {value}")
        if cutoff is None and cutoff_hz and sample_rate:
            cutoff = 2 * math.pi * cutoff_hz / sample_rate
        elif cutoff is None or cutoff_hz:
            raise ValueError("give cutoff, in radians per sample, or cutoff_hz and sample_rate")
        return cls(*signal.lp2lp_zpk(*_prototype(family, order, ripple_db, stop_db), cutoff))

    @classmethod
    def fit(cls, samples: ArrayLike, order: int = 8) -> Weight:
        """An all-pole weight of this `order` and of peak gain 1, fitted to a recording's spectrum.

        `samples` is (frames,) or (frames, channels). Above 0.907 of Nyquist, the spectrum is taken
        to fall by 60 dB up to that frequency's first alias, as an anti-aliasing filter makes it.
        """
        return cls([], fit_spectrum(samples, order), 1.0).normalised()

    @property
    def order(self) -> int:
        """The number of poles."""
        return len(self.poles)

    def response(self, frequency: ArrayLike) -> Complex:
        """W(jω), for ω in radians per sample."""
        s = 1j * np.asarray(frequency, dtype=float)[..., None]
        return self.gain * np.prod(s - self.zeros, axis=-1) / np.prod(s - self.poles, axis=-1)

    def peak_gain(self) -> float:
        """The largest |W(jω)|, to within about a percent."""
        corners = np.abs(self.poles)
        sweep = np.geomspace(corners.min() / 100, corners.max() * 10, 2048)
        return float(abs(self.response(np.r_[0, sweep, np.imag(self.poles)])).max())

    def normalised(self) -> Weight:
        """The same shape with a peak gain of 1. The gain scales errors, and changes no filter."""
        return self * (1 / self.peak_gain())

    def __mul__(self, other: Weight | float) -> Weight:
        if isinstance(other, Weight):
            zeros, poles = self.zeros + other.zeros, self.poles + other.poles
            return Weight(zeros, poles, self.gain * other.gain)
        if isinstance(other, Real):
            return Weight(self.zeros, self.poles, self.gain * float(other))
        return NotImplemented

    __rmul__ = __mul__


def _checked_roots(name: str, given: ArrayLike) -> tuple[complex, ...]:
    roots = np.atleast_1d(np.asarray(given, dtype=complex))
    if roots.ndim != 1 or not np.isfinite(roots).all():
        raise ValueError(f"the {name} of W(s) must be a flat list of finite numbers")
    if len(roots) > MAX_ORDER:
        raise ValueError(f"the order of W(s) is at most {MAX_ORDER}: it has {len(roots)} {name}")
    real_factors(roots)
    return tuple(roots.tolist())


def _prototype(
    family: str, order: int, ripple_db: float, stop_db: float
) -> tuple[ArrayLike, ArrayLike, float]:
    if family in ("chebyshev", "elliptic") and not 0 < ripple_db <= 40:
        raise ValueError(f"ripple_db must be above 0 and at most 40, not {ripple_db}")
    match family:
        case "butterworth":
            return signal.buttap(order)
        case "chebyshev":
            return signal.cheb1ap(order, ripple_db)
        case "elliptic":
            if order % 2 == 0:
                raise ValueError(f"an elliptic W(s) needs an odd order to fall to 0, not {order}")
            if not ripple_db < stop_db <= 240:
                raise ValueError(f"stop_db must be above ripple_db and at most 240, not {stop_db}")
            return signal.ellipap(order, ripple_db, stop_db)
        case "bessel":
            return signal.besselap(order, norm="mag")
        case "repeated":
            return [], [-1.0] * order, 1.0
    raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
