"""A new instrument in twenty lines: a slack string, which starts sharp and sinks as it fades.

    python demos/own_model.py [FOLDER]

A wide swing stretches a string, and the extra tension raises its pitch. So here the signal itself
moves the delay, on every sample.
"""

import sys
from pathlib import Path

import numba
import numpy as np

import fdfaudio as fdf
from fdfaudio.instruments import cents, frequency, pitch
from fdfkernels.interpolation import Interpolator
from fdfkernels.primitives import ideal, new_ring, noise, read, tune, write

RATE = 48_000


@numba.njit
def slack_string(
    y: np.ndarray,
    ring: np.ndarray,
    filter: Interpolator,
    period: float,
    kept: float,
    stretch: float,
) -> None:
    # Besides the read, the loop holds one sample of delay and the mean of two samples.
    omega = 2 * np.pi / period
    rest = ideal(1.0, omega) * (1 + ideal(1.0, omega)) / 2
    delay, gain = tune(period - 1.5, rest, omega, filter)
    gain = min(kept * gain, 1.0)

    last = energy = 0.0
    for n in range(len(y)):
        x = read(ring, n - 1, delay / (1 + stretch * energy), filter)
        y[n] = gain * (x + last) / 2
        if n < period:
            y[n] += 0.4 * np.sin(omega * n) + 0.2 * noise(1, n)
        write(ring, n, y[n])
        last = x
        energy += (y[n] ** 2 - energy) / (2 * period)


def play(note: str, seconds: float = 3.0) -> np.ndarray:
    hz, y = frequency(note), np.empty(int(seconds * RATE), np.float32)
    kept = 1000 ** (-1 / (hz * seconds))  # on each trip, so as to fall by 60 dB in all
    slack_string(y, new_ring(RATE / hz), fdf.interpolator("hinf16"), RATE / hz, kept, 0.8)
    early, late = (cents(pitch(part, RATE, hz), hz) for part in (y[: RATE // 2], y[-RATE:]))
    print(f"{note}: {early:+.1f} cents in its first half second, {late:+.2f} in its last second")
    return y


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    notes = np.concatenate([play(note) for note in ("D2", "A2", "D3")])
    fdf.files.write(folder / "slack_string.wav", notes, RATE)
    print(f"Wrote {folder / 'slack_string.wav'}")
