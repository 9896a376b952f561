"""A car passes a row of eight microphones: one signal, read at eight moving delays.

python demos/microphone_array.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import fdfaudio as fdf

RATE, SECONDS, SOUND_M_S = 48_000, 6, 343
MICROPHONES_M = np.linspace(-0.7, 0.7, 8)  # along the road
DISTANCE_M, SPEED_M_S = 5, 20


def flight_times(t: np.ndarray) -> np.ndarray:
    """How long ago the sound left the car that reaches each microphone at each time."""
    seconds = np.zeros((len(t), len(MICROPHONES_M)))
    for _ in range(12):  # where it was depends on the answer, and each round gains a digit
        along = SPEED_M_S * (t[:, None] - seconds - SECONDS / 2) - MICROPHONES_M
        seconds = np.hypot(along, DISTANCE_M) / SOUND_M_S
    return seconds


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    t = np.arange(SECONDS * RATE) / RATE
    horn = sum(np.sin(2 * np.pi * hz * k * t) / k for hz in (400, 500) for k in range(1, 30)) / 5
    seconds = flight_times(t)
    heard = fdf.delay(horn, seconds * RATE) * DISTANCE_M / (seconds * SOUND_M_S)
    fdf.files.write(folder / "microphone_array.wav", heard, RATE)
    fdf.files.write(folder / "microphone_array_ends.wav", heard[:, [0, -1]], RATE)
    print(f"Wrote all eight microphones, and the outer two for headphones, in {folder}")
