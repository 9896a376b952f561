"""Reading a curve of a million rows, beside numpy.loadtxt on the plainest form of it."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from fdfaudio.files import read_curve
from timing import best_times, machine, print_table

ROWS = 1_000_000
FORMS = {
    "plain": lambda t, d: f"{t:.3f},{d:.6f}",
    "semicolons and decimal commas": lambda t, d: f"{t:.3f};{d:.6f}".replace(".", ","),
    "clock times, units in the cells": lambda t, d: f"{t // 60:.0f}:{t % 60:06.3f},{d:.4f} ms",
    "every cell in quotes": lambda t, d: f'"{t:.3f}","{d:.6f}"',
}


def main() -> None:
    print(machine())
    times = np.arange(ROWS) / 1000
    points = list(zip(times.tolist(), (10 * np.sin(times)).tolist(), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        jobs = {}
        for name, form in FORMS.items():
            header = "time_s;delay_ms" if ";" in form(0, 0) else "time_s,delay_ms"
            path = Path(folder, name)
            path.write_text("\n".join([header, *(form(t, d) for t, d in points)]))
            jobs[name] = lambda path=path: read_curve(path).in_samples(48000)
        peer = "numpy.loadtxt, plain"
        jobs[peer] = partial(np.loadtxt, Path(folder, "plain"), delimiter=",", skiprows=1)
        seconds = best_times(jobs, rounds=2)
    print_table(
        f"A curve of {ROWS:,} rows",
        ["form", "seconds", "time / loadtxt's"],
        [[name, time, time / seconds[peer]] for name, time in seconds.items()],
    )


if __name__ == "__main__":
    main()
