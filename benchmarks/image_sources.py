"""Placing a room's image sources with `add_at`, beside pyroomacoustics' builder.

    python benchmarks/image_sources.py

It needs pyroomacoustics. Run it on an idle machine.
"""

from functools import partial

import numpy as np
import pyroomacoustics as pra

import fdfaudio as fdf
from timing import best_times, machine, print_table

RATE, SOURCES = 48_000, 10_000
TAPS, STEPS = (pra.constants.get(name) for name in ("frac_delay_length", "sinc_lut_granularity"))


def ours(positions: np.ndarray, gains: np.ndarray, dtype: type) -> np.ndarray:
    y = np.zeros(RATE, dtype)
    fdf.add_at(y, positions, gains)
    return y


def theirs(seconds: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """On one thread, and in the precision that its rooms use."""
    y = np.zeros(RATE, np.float32)
    pra.libroom.rir_builder(y, seconds, gains, RATE, TAPS, STEPS, 1)
    return y


def error_db(y: np.ndarray, positions: np.ndarray, gains: np.ndarray) -> float:
    hz = np.arange(0, 20_001, 100)
    exact = np.exp(-2j * np.pi * np.outer(hz / RATE, positions)) @ gains
    error = np.fft.rfft(y.astype(np.float64))[hz] - exact
    return float(20 * np.log10(np.linalg.norm(error) / np.linalg.norm(exact)))


if __name__ == "__main__":
    random = np.random.default_rng(0)
    # Reflections grow denser with the square of time.
    seconds = (0.01 + 0.98 * random.random(SOURCES) ** (1 / 3)).astype(np.float32)
    gains = (random.normal(size=SOURCES) * np.exp(-3 * seconds)).astype(np.float32)
    positions = seconds.astype(np.float64) * RATE
    jobs = {
        "pyroomacoustics": partial(theirs, seconds, gains),
        "add_at, float32": partial(ours, positions, gains, np.float32),
        "add_at, float64": partial(ours, positions, gains, np.float64),
    }
    best = best_times(jobs, 200)
    rows = [
        (job, 1e3 * time, time / best["pyroomacoustics"], error_db(jobs[job](), positions, gains))
        for job, time in best.items()
    ]
    print(machine())
    print_table(f"{SOURCES:,} image sources", ["", "ms", "ratio", "error to 20 kHz, dB"], rows)
