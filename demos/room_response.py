"""A room's impulse response from its image sources, each placed between samples by `add_at`.

    python demos/room_response.py [FOLDER]

Every wall is a mirror, after Allen and Berkley. Rounding each arrival to a whole sample would
spoil the small differences in time between two microphones, by which a direction is heard.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

import fdfaudio as fdf
from fdfaudio.instruments import Flute, Score

RATE, SPEED_M_S, SECONDS = 48_000, 343.0, 0.6
ROOM_M, SOURCE_M = (7.3, 5.1, 3.2), (2.1, 3.4, 1.5)
MICROPHONES_M = (5.2, 1.9, 1.3), (5.2, 2.07, 1.3)
REFLECTED = 0.86  # of the pressure, at each wall


def arrivals(microphone: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The frame and the gain of every image that is heard in time."""
    squares, walls = np.zeros(()), np.zeros(())
    for size, source, heard_at in zip(ROOM_M, SOURCE_M, microphone, strict=True):
        most = int(SECONDS * SPEED_M_S / size) + 1
        n = np.arange(-most, most + 1)
        images = n * size + np.where(n % 2, size - source, source)
        squares = np.add.outer(squares, (images - heard_at) ** 2)
        walls = np.add.outer(walls, abs(n))
    metres = np.sqrt(squares)
    is_heard = metres < SECONDS * SPEED_M_S
    # Walls that invert keep the arrivals from piling up into a boom at 0 Hz.
    return metres[is_heard] / SPEED_M_S * RATE, ((-REFLECTED) ** walls / metres)[is_heard]


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    response = np.zeros((round(SECONDS * RATE), len(MICROPHONES_M)))
    for channel, microphone in enumerate(MICROPHONES_M):
        frames, gains = arrivals(microphone)
        fdf.add_at(response[:, channel], frames, gains)
        print(f"{len(frames):,} images; the first is {frames.min():.3f} samples late")

    tune = Score.from_notes(["D5", "F5", "A5", "G5", "E5", "D5"], 0.3).render(Flute(RATE))
    heard = fftconvolve(tune[:, None], response)
    fdf.files.write(folder / "room_response.wav", response, RATE)
    fdf.files.write(folder / "flute_in_a_room.wav", 0.7 * heard / abs(heard).max(), RATE)
    print(f"Wrote room_response.wav and flute_in_a_room.wav in {folder}")
