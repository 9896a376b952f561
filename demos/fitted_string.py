"""A string whose filter is designed for a recording.

    python demos/fitted_string.py [FOLDER [RECORDING]]

It fits a signal model W(s) to the recording, designs eight taps for that model, and plays a string
through them. Without a recording, it makes one of a few plucks, heard through a low-pass.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import butter, sosfilt, welch

import fdfaudio as fdf
from fdfaudio.filters import Filter
from fdfaudio.instruments import Pluck, Score, cents, partials

TUNE = ["E3", "B3", "E4", "G4", "B4", ["E3", "B3", "G4", "E5"]]


def decibels(x: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.maximum(abs(x), 1e-12))


def plot(
    samples: np.ndarray, rate: int, weight: fdf.Weight, filters: dict[str, Filter], path: Path
) -> None:
    figure, (above, below) = plt.subplots(2, sharex=True, figsize=(8, 5.5), layout="constrained")
    hz, power = (values[1:] for values in welch(samples, rate, nperseg=min(4096, len(samples))))
    omega = 2 * np.pi * hz / rate
    above.semilogx(hz, decibels(np.sqrt(power / power.max())), lw=0.7, label="the recording")
    above.semilogx(hz, decibels(weight.response(omega)), label="the fitted W(s)")
    above.set(ylabel="level, dB", ylim=(-130, 5))
    for name, filter in filters.items():
        skip, taps = filter.taps_at(100.5)
        error = np.exp(-1j * np.outer(omega, skip + np.arange(len(taps)) - 100.5)) @ taps - 1
        ratio = 10 * np.log10(power.sum() / (power * abs(error) ** 2).sum())
        print(f"{name}: half a sample's delay of the recording is right to {ratio:.0f} dB")
        below.semilogx(hz, decibels(error), label=name)
    below.set(ylabel="error at half a sample, dB", xlabel="Hz", xlim=(50, rate / 2), ylim=(-150, 5))
    above.legend()
    below.legend()
    figure.savefig(path, dpi=100)


def main(folder: Path, recording: str | None) -> None:
    if recording:
        channels, rate = fdf.files.read(recording)
        samples = channels.mean(axis=1)
    else:
        rate = 48_000
        pickup = butter(4, 5000, fs=rate, output="sos")
        samples = sosfilt(pickup, Score.from_notes(TUNE, 0.5).render(Pluck(rate)))
    weight = fdf.Weight.fit(samples)
    table = fdf.design_table(weight, taps=8, phases=64)
    table.save(folder / "fitted.npz")
    filters = {"linear": fdf.ClosedForm(0), "hinf8": fdf.FilterTable.shipped("hinf8")}
    plot(samples, rate, weight, filters | {"fitted, 8 taps": table}, folder / "fitted_string.png")

    string = Pluck(rate, filter=table, decay_s=3, release_s=2)
    found = partials(string.render(880, 1), rate, 880, count=1)[0]
    print(f"A5 is {cents(found.frequency_hz, 880):+.3f} cents off, and lasts {found.decay_s:.3f} s")
    fdf.files.write(folder / "fitted_string.wav", Score.from_notes(TUNE, 0.4).render(string), rate)
    print(f"Wrote fitted.npz, fitted_string.png and fitted_string.wav in {folder}")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    main(folder, sys.argv[2] if len(sys.argv) > 2 else None)
