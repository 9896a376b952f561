"""The Piano beside a recorded one, and beside the stiff string's formula.

    python benchmarks/piano.py RECORDINGS

RECORDINGS is a folder with the piano.wav of MTG's sms-tools-materials.
"""

import sys
from pathlib import Path

import numpy as np

import fdfaudio as fdf
from fdfaudio.instruments import Piano, Pluck, cents, frequency, inharmonicity, partials
from fdfaudio.instruments.analysis.recording import find_note
from timing import print_table

RATE, N = 48_000, np.arange(1, 21)


def beside_the_formula() -> None:
    rows = []
    for stiffness in (0.0001, 0.0004, 0.001, 0.003):
        worst = [0.0, 0.0]
        for k, kind in enumerate((Piano, Pluck)):
            string = kind(RATE, stiffness=stiffness)
            for hz in map(frequency, range(33, 70)):
                exact = hz * N * np.sqrt((1 + stiffness * N**2) / (1 + stiffness))
                found = np.array(partials(string.render(hz, 1), RATE, hz, len(N)))[:, 0]
                worst[k] = max(worst[k], np.nanmax(abs(cents(found, exact))[exact < 10_000]))
        rows.append((str(stiffness), *worst))
    print_table("The worst of 20 partials from A1 to A4, in cents", ["B", "Piano", "Pluck"], rows)


def beside_a_recording(path: Path) -> None:
    audio, rate = fdf.files.read(path)
    note = find_note(audio, rate)[0][: round(1.5 * rate)]
    hz = partials(note, rate, frequency("C4"), 1)[0].frequency_hz
    stiffness = inharmonicity(note, rate, hz, 12)
    model = Piano(rate, stiffness=stiffness).render(hz, 1.5, 0.7)
    theirs, ours = (np.array(partials(y, rate, hz, 12)) for y in (note, model))
    off = cents(ours[:, 0], theirs[:, 0])
    levels = (20 * np.log10(it[:, 2] / it[0, 2]) for it in (theirs, ours))
    rows = [*zip(range(1, 13), theirs[:, 0], off, theirs[:, 1], ours[:, 1], *levels, strict=True)]
    header = ["Partial", "Hz", "cents off", "decay, s", "ours", "level, dB", "ours"]
    print_table(f"C4, with B = {stiffness:.5f}", header, rows)
    for name, y in (("recorded", note), ("ours", model)):
        level = 20 * np.log10([part.std() for part in np.array_split(y, 6)])
        print(f"{name}, dB in each quarter of a second: {(level - level[0]).round()}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    beside_a_recording(Path(sys.argv[1], "piano.wav"))
    beside_the_formula()
