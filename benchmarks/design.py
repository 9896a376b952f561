"""How long the designer takes.

    python benchmarks/design.py

Run it on an idle machine.
"""

import time
from functools import partial

import fdfaudio as fdf
from fdfaudio.design.shipped import WEIGHTS
from timing import best_times, machine, print_table


def main() -> None:
    print(machine())
    music = WEIGHTS["hinf32"]
    fir = partial(fdf.design_fir, music, taps=32)
    jobs = {
        "FIR, 32 taps, delay 15.3": partial(fir, 15.3),
        "FIR, 32 taps, delay 15.3, passive": partial(fir, 15.3, passive=True),
        "FIR, 32 taps, delay 0.3": partial(fir, 0.3),
        "FIR, 32 taps, delay 0.3, passive": partial(fir, 0.3, passive=True),
        "FIR, 32 taps, delay 1,000,000.3, centred": partial(fir, 1_000_000.3, centred=True),
        "IIR, delay 0.3": partial(fdf.design_iir, music, 0.3),
        "IIR, delay 64.3": partial(fdf.design_iir, music, 64.3),
        "IIR, delay 1,000,000.3": partial(fdf.design_iir, music, 1_000_000.3),
    }
    seconds = best_times(jobs, rounds=2)
    started = time.perf_counter()
    fdf.design_table(music, taps=16)
    seconds["table, 16 taps"] = time.perf_counter() - started
    print_table(f"Designs for a W(s) of order {music.order}", ["", "seconds"], [*seconds.items()])


if __name__ == "__main__":
    main()
