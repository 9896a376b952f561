"""How near `Pluck.fit` comes: to our own plucks, and to real notes.

    python benchmarks/fitting.py [RECORDINGS [PLOT]]

RECORDINGS is the folder of that name in the public test audio. PLOT gets the piano's C4.
"""

import sys
from pathlib import Path

import numpy as np

from fdfaudio.instruments import Pluck, cents, decay_times, frequency
from support.real_notes import REAL_NOTES, real_note
from timing import print_table

RATE = 48_000
PLUCKS = 60


def own_plucks() -> None:
    random, errors = np.random.default_rng(0), []
    for seed in range(PLUCKS):
        original = Pluck(
            RATE,
            seed=seed,
            decay_s=10 ** random.uniform(0, 1.3),
            brightness=random.uniform(0, 1),
            position=random.uniform(0.05, 0.5),
            stiffness=10 ** random.uniform(-4.5, -2),
        )
        hz = frequency(random.uniform(28, 96))
        y = original.render(hz, 2)
        string = Pluck.fit(y, RATE)
        bare, wanted = Pluck(RATE, **string.settings), decay_times(y, RATE, hz, 6)
        decays = [decay_times(it.render(hz, 2), RATE, hz, 6) / wanted for it in (bare, string)]
        stiffness = string.stiffness / original.stiffness
        position = string.position - original.position
        worst = np.nanmax(abs(np.array(decays) - 1), axis=1)
        errors.append(100 * np.abs([*worst, stiffness - 1, position]))
    rows = [(f"{share}%", *np.percentile(errors, share, axis=0)) for share in (50, 90, 100)]
    header = ["At most, in", "Worst of six decays", "With the body", "Stiffness", "Position"]
    print_table(f"Errors in percent on {PLUCKS} of our own plucks", header, rows)


def real_notes(folder: str, plot: str | None = None) -> None:
    rows, fits = [], []
    for cut in REAL_NOTES:
        string, ours, theirs = real_note(Path(folder), *cut)
        rows.append((*cut[:4], cents(ours[0], theirs[0]), theirs[1], ours[1], string.position))
        fits.append(string.fitted)
    header = ["File", "From, s", "To", "Note", "Cents off", "Decay, s", "Model's", "Position"]
    print_table("The fundamentals of real notes", header, rows)
    print(f"\n{fits[0]}")
    if plot and fits[0]:
        fits[0].plot(plot)


if __name__ == "__main__":
    own_plucks()
    if sys.argv[1:]:
        real_notes(*sys.argv[1:])
