"""Random signal models, and a route to the error that shares nothing with the lifting."""

import numpy as np
from scipy import signal

import fdfaudio as fdf

KINDS = ("repeated", "resonant", "spread", "notched")


def random_weight(rng, order, kind):
    """A W(s) of peak gain 1. A "notched" one has zeros on the imaginary axis."""
    poles = []
    while (room := order - len(poles)) > 0:
        size = 10 ** rng.uniform(*((-2.5, 2) if kind == "spread" else (-0.7, 0.7)))
        if kind == "repeated":
            poles += [-size] * min(room, rng.integers(2, 9))
        elif room > 1 and (kind == "resonant" or rng.random() < 0.5):
            damping = 10 ** rng.uniform(-2.5 if kind == "resonant" else -1, -0.05)
            pole = size * complex(-damping, np.sqrt(1 - damping**2))
            poles += [pole, pole.conjugate()]
        else:
            poles.append(-size)
    notches = 1j * rng.choice([0, np.pi, *rng.uniform(0, 7, 4)], (order - 1) // 2)
    zeros = [*notches, *-notches] if kind == "notched" else []
    return fdf.Weight(zeros, poles, 1).normalised()


def alias_sum(weight, delay, b, a, theta, aliases=2000):
    """The error's gain: each alias of θ is delayed differently, and all meet the same response."""
    omega = theta[:, None] + 2 * np.pi * np.arange(-aliases, aliases + 1)
    model = signal.freqs_zpk(weight.zeros, weight.poles, weight.gain, omega.ravel())[1]
    miss = np.exp(-1j * omega * delay) - signal.freqz(b, a, theta)[1][:, None]
    power = abs(model.reshape(omega.shape) * miss) ** 2
    # A single pole's sum falls short by a multiple of 1/aliases, which two lengths cancel.
    half = power[:, aliases // 2 : -aliases // 2].sum(axis=1)
    slowest = weight.order - len(weight.zeros) == 1
    return np.sqrt(2 * power.sum(axis=1) - half if slowest else power.sum(axis=1))


def peak_gain(b):
    return abs(np.fft.rfft(b, 2**16)).max()
