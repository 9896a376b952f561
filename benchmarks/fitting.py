"""How near `Pluck.fit` comes: to our own plucks, and to real notes.

    python benchmarks/fitting.py [RECORDINGS [PLOT]]

RECORDINGS is the folder of that name in the public test audio. PLOT gets the piano's C4.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, sosfiltfilt

from fdfaudio.instruments import Pluck, cents, decay_times, frequency
from timing import print_table

RATE = 48_000
PLUCKS = 60
# The file, the seconds that are cut from it, the note, and how long its knock drowns its
# fundamental. The fit is given that part too, but it is no measure of the result.
REAL_NOTES = [
    ("piano.wav", 2.05, 3.6, "C4", 0),
    ("piano.wav", 0.03, 0.66, "E3", 0.17),
    ("guit_harmonics.flac", 1.22, 3, "B4", 0),
    ("guit_harmonics.flac", 0.39, 0.58, "B4", 0),
    ("guit_em9.flac", 0, 0.21, "B3", 0),
]
Measured = tuple[float, float]  # a fundamental's pitch and its decay time


def fundamental(y: np.ndarray, rate: float, near_hz: float) -> Measured:
    """Its pitch and its decay time, by demodulation. This shares nothing with the fit."""
    t = np.arange(len(y)) / rate
    turned = y * np.exp(-2j * np.pi * near_hz * t)
    inner = slice(round(8 * rate / near_hz), -round(6 * rate / near_hz))
    track = sosfiltfilt(butter(4, near_hz / 4, fs=rate, output="sos"), turned)[inner]
    growth, turning = np.polyfit(
        t[inner], np.c_[np.log(abs(track)), np.unwrap(np.angle(track))], 1
    )[0]
    return near_hz + turning / (2 * np.pi), -np.log(1000) / growth


def real_note(
    folder: Path, name: str, start_s: float, end_s: float, note: str, knock_s: float
) -> tuple[Pluck, Measured, Measured]:
    """The fitted string, its fundamental, and the recording's."""
    y, rate = soundfile.read(folder / name, always_2d=True)
    y = y[round(start_s * rate) : round(end_s * rate)]
    string = Pluck.fit(y, rate)
    assert string.fitted
    played = string.render(string.fitted.frequency_hz, end_s - start_s)
    settled, hz = slice(round(knock_s * rate), None), frequency(note)
    ours, theirs = (fundamental(it[settled], rate, hz) for it in (played, y.mean(axis=1)))
    return string, ours, theirs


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
