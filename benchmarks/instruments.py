"""The speed and the tuning of the instruments, beside STK's plucked string.

    python benchmarks/instruments.py

It needs g++ and STK (Debian's libstk-dev). Run it on an idle machine.
"""

import sys
from functools import partial

import numpy as np

from fdfaudio.instruments import INSTRUMENTS, Instrument, Pluck, cents, frequency, pitch
from stk_peer import Plucked
from timing import best_times, machine, print_table

RATE = 48_000
VOICES = 64
DECAY_S = 60  # so that no voice dies away, and stops costing time


def held() -> None:
    ours, stiff = Pluck(RATE, decay_s=DECAY_S), Pluck(RATE, decay_s=DECAY_S, stiffness=4e-4)
    peer, out, rows = Plucked(RATE), np.empty(RATE), []
    for note in ("A1", "A2", "A4", "A5", "A6", "C7", "E7", "A7", "C8"):
        hz = frequency(note)
        jobs = {
            "ours": partial(ours.render, hz, 1),
            "stiff": partial(stiff.render, hz, 1),
            "peer": partial(peer.render, hz, out),
        }
        errors = [cents(pitch(jobs[name](), RATE, hz), hz) for name in ("ours", "peer")]
        a, b, c = (seconds / RATE * 1e9 for seconds in best_times(jobs, 100).values())
        rows.append((note, a, c, a / c, b / c, *(round(error, 2) + 0.0 for error in errors)))
    header = ["", "ns per sample", "STK", "ratio", "with stiffness", "cents off", "STK"]
    print_table("One held Pluck, for a second from its pluck", header, rows)


def moving() -> None:
    vibrato = 440 * 2 ** (np.sin(2 * np.pi * 5 * np.arange(RATE) / RATE) / 24)
    jobs = {}
    for kind in INSTRUMENTS.values():
        jobs[f"{kind.__name__}, held"] = partial(kind(RATE).render, 440, 1)
        jobs[f"{kind.__name__}, vibrato"] = partial(kind(RATE).render, vibrato)
    rows = [(name, seconds / RATE * 1e9) for name, seconds in best_times(jobs).items()]
    print_table("One voice at A4", ["", "ns per sample"], rows)


def chord(instrument: Instrument, block: int) -> None:
    instrument.reset()
    for key in range(VOICES):
        instrument.note_on(frequency(33 + key), key=key)
    for _ in range(RATE // block):
        y = instrument.process(block)
    if not y.any():
        sys.exit("the voices fell silent, so their time means nothing")


def polyphony() -> None:
    jobs = {
        (name, block): partial(chord, Pluck(RATE, channels, decay_s=DECAY_S), block)
        for name, channels in (("mono", 1), ("stereo", 2))
        for block in (RATE, 128)
    }
    rows = [(*job, 1 / seconds) for job, seconds in best_times(jobs, 15).items()]
    print_table(f"{VOICES} Pluck voices, A1 to C7", ["", "block", "× real time"], rows)


if __name__ == "__main__":
    print(machine())
    held()
    moving()
    polyphony()
