"""How far a fractional delay filter puts a string out of tune, and how it changes its decay.

    python demos/tuning_experiment.py [FOLDER]

Each string is a bare loop: one period of delay, and the gain that would give a decay of 2 s if the
delay were perfect. So every error is the filter's own. `Pluck`, which corrects for it, comes last.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numba
import numpy as np

import fdfaudio as fdf
from fdfaudio.filters import FilterLike
from fdfaudio.instruments import Pluck, cents, frequency, partials
from fdfkernels.interpolation import Interpolator
from fdfkernels.primitives import new_ring, read, write

RATE, DECAY_S = 44_100, 2.0
KEYS = np.arange(21, 109)
FLOOR = 1e-4  # smaller errors are drawn at this level

Play = Callable[[float, float], np.ndarray]  # a note, from its pitch and its seconds


@numba.njit
def ring_out(
    y: np.ndarray, ring: np.ndarray, filter: Interpolator, delay: float, allpass: float, gain: float
) -> None:
    """Feed y back into itself, through a read and then a first-order allpass."""
    last_in = last_out = 0.0
    for n in range(len(y)):
        x = read(ring, n - 1, delay - 1, filter)
        last_in, last_out = x, allpass * (x - last_out) + last_in
        y[n] += gain * last_out
        write(ring, n, y[n])


def bare_string(filter: FilterLike, split: Callable[[float], tuple[float, float]]) -> Play:
    """`split` shares a period out between the read and the allpass."""
    interpolator = fdf.interpolator(filter, np.float64)

    def play(hz: float, seconds: float) -> np.ndarray:
        period, y = RATE / hz, np.zeros(int(seconds * RATE))
        y[0], gain = 1, 1000 ** (-1 / (hz * DECAY_S))
        ring_out(y, new_ring(period, np.float64), interpolator, *split(period), gain)
        return y

    return play


def all_read(period: float) -> tuple[float, float]:
    return period - 1, 0.0  # with a coefficient of 0, the allpass is one sample of delay


def whole_samples(period: float) -> tuple[float, float]:
    return all_read(float(round(period)))


def thiran(period: float) -> tuple[float, float]:
    whole = np.floor(period - 0.5)
    return whole, fdf.design.thiran(period - whole, order=1)[1][1]


STRINGS = {
    "whole samples": bare_string("closed-form", whole_samples),
    "linear": bare_string(fdf.ClosedForm(cutoff=0), all_read),
    "Thiran, order 1": bare_string("closed-form", thiran),
    "Theorem 2, cutoff 0.1": bare_string(fdf.ClosedForm(cutoff=0.1), all_read),
    "hinf8": bare_string("hinf8", all_read),
    "hinf16": bare_string("hinf16", all_read),
    "hinf32": bare_string("hinf32", all_read),
    "Pluck, tuned": Pluck(RATE, decay_s=DECAY_S).render,
}


def errors(play: Play) -> Iterator[tuple[float, float]]:
    """For each key, the fundamental's error in cents and that of its decay time in percent."""
    for hz in map(frequency, KEYS):
        found = partials(play(hz, max(0.1, 30 / hz)), RATE, hz, count=1)[0]
        yield abs(cents(found.frequency_hz, hz)), 100 * abs(found.decay_s / DECAY_S - 1)


def main(folder: Path) -> None:
    figure, axes = plt.subplots(2, sharex=True, figsize=(8, 6), layout="constrained")
    print("| | worst tuning, cents | worst decay time, % |\n| --- | --- | --- |")
    for name, play in STRINGS.items():
        tuning, decay = np.transpose(list(errors(play)))
        print(f"| {name} | {tuning.max():.2g} | {decay.max():.2g} |")
        for plot, error in zip(axes, (tuning, decay), strict=True):
            plot.semilogy(KEYS, np.maximum(error, FLOOR), ".-", lw=0.5, ms=4, label=name)
    axes[0].set(ylabel="tuning error, cents", title="Strings on each filter, at 44.1 kHz")
    axes[1].set(ylabel="decay time error, %")
    axes[1].set_xticks(KEYS[3::12], [f"C{octave}" for octave in range(1, 9)])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(folder / "tuning.png", dpi=100)
    print(f"Wrote {folder / 'tuning.png'}")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    main(folder)
