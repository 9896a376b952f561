"""Recorded notes that `Pluck.fit` is tried on, and an independent measure of the result."""

from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, sosfiltfilt

from fdfaudio.instruments import Pluck, frequency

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
