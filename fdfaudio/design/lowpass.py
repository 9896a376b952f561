"""The resampler's low-pass: a sinc under the window that gives the least worst-case error.

Its cut-off can be any number, so what is designed is a function of continuous time. To print the
window that `fdfaudio.resampling.lowpass` holds for the precise filter:

python -m fdfaudio.design.lowpass
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from fdfaudio.design.cones import minimise
from fdfaudio.resampling.lowpass import CUTOFF, LOWPASSES, PASSBAND, Lowpass

_TERMS = 16  # twice as many gain less than 1 dB
_POINTS_PER_SAMPLE = 8
_HIGHEST = 3  # of the stop band that is looked at, in Nyquist frequencies
# So far from the transition band, the error must have halved, and it falls on from there. Flat
# ripples would gain 3 dB at the edges, lose 10 at low frequencies, and let more noise alias.
_HALVING = 0.1


def design_lowpass(reach: float) -> Lowpass:
    """The minimax low-pass that extends `reach` samples to either side."""
    time = np.arange(0, reach, 1 / _POINTS_PER_SAMPLE)
    frequency = np.r_[np.linspace(0, PASSBAND, 2000), np.linspace(1, _HIGHEST, 4000)]
    inside = 1 - (time / reach) ** 2
    # Each term ends at 0: a step there would make the response depend on where it is sampled.
    terms = chebyshev.chebvander(2 * inside - 1, _TERMS - 1).T * inside
    areas = CUTOFF * np.sinc(CUTOFF * time) * np.where(time, 2, 1) / _POINTS_PER_SAMPLE
    responses = np.cos(np.pi * np.outer(frequency, time)) @ (terms * areas).T
    emphasis = 1 + (abs(frequency - CUTOFF) - (1 - CUTOFF)) / _HALVING
    A, b = responses * emphasis[:, None], (frequency < 1) * emphasis

    # Minimise the peak of |A x − b|. The solver has six digits, so it finds only the step from the
    # least-squares x, scaled by its error.
    Q, R = np.linalg.qr(A)
    start = np.linalg.solve(R, Q.T @ b)
    unit = abs(miss := A @ start - b).max()
    cones, only_peak = np.zeros((len(b), 2, _TERMS + 2)), np.eye(_TERMS + 1)[-1]
    cones[:, 0, -2], cones[:, 1, :-2], cones[:, 1, -1] = 1, Q, miss / unit
    series = start + unit * np.linalg.solve(R, minimise(0 * only_peak, only_peak, cones)[:-1])
    window = Chebyshev(series, domain=[0, 1]).convert(kind=Polynomial)
    return Lowpass(reach, (0.0, *map(float, window.coef)))


if __name__ == "__main__":
    print(design_lowpass(LOWPASSES["precise"].reach))
