"""A slide guitar in open D: one bar moves the pitch of every string, sample by sample.

python demos/slide_guitar.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import fdfaudio as fdf
from fdfaudio.instruments import Pluck, frequency

RATE, SECONDS = 48_000, 10

# Where the bar is, as (seconds, fret). It rests between these, or slides.
BAR = [
    (0.0, 0), (0.9, 0), (0.95, 3), (1.1, 3), (1.3, 5), (2.3, 5), (2.4, 6), (2.6, 7), (3.6, 7),
    (3.9, 5), (4.3, 5), (4.5, 3), (4.8, 3), (5.0, 0), (5.6, 0), (5.9, 10), (6.1, 10), (6.5, 12),
]  # fmt: skip
# When each string is picked.
PICKS = {
    "A2": [0.02, 5.0, 6.0],
    "D3": [0.04, 1.0, 2.4, 4.3, 6.03],
    "F#3": [0.06, 1.02, 1.9, 2.42, 3.6, 6.06],
    "A3": [0.08, 0.6, 1.04, 2.44, 3.3, 4.8, 6.09],
    "D4": [0.1, 1.6, 3.0, 5.3, 6.12],
}


def bar_position() -> np.ndarray:
    t = np.arange(SECONDS * RATE) / RATE
    frets = np.interp(t, *np.transpose(BAR))
    # The hand shakes the bar, more the further up the neck it is.
    return frets + frets / 50 * np.sin(2 * np.pi * 5.5 * t)


def play(note: str, picks: list[float], frets: np.ndarray, pan: float) -> np.ndarray:
    string = Pluck(RATE, 2, decay_s=6, brightness=0.65, position=0.12, stiffness=2e-5, volume=0.25)
    pitch_hz = frequency(note) * 2 ** (frets / 12)
    starts = [round(seconds * RATE) for seconds in picks]
    blocks = [string.process(starts[0])]
    for start, stop in zip(starts, [*starts[1:], len(frets)], strict=True):
        string.note_on(pitch_hz[start], velocity=0.9, pan=pan)
        blocks.append(string.process(stop - start, pitch_hz[start:stop]))
    string.note_off()
    return np.concatenate([*blocks, string.process(RATE // 4)])


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    frets, pans = bar_position(), np.linspace(-0.5, 0.5, len(PICKS))
    guitar = sum(play(note, PICKS[note], frets, pan) for note, pan in zip(PICKS, pans, strict=True))
    fdf.files.write(folder / "slide_guitar.wav", guitar, RATE)
    print(f"Wrote {folder / 'slide_guitar.wav'}")
