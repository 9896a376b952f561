"""Classes with a tick beside the same in Faust, and a chain's cost.

python benchmarks/own_classes.py [speed] [chain]
"""

import sys
from functools import partial

import numpy as np

import fdfaudio as fdf
from faust_peer import faust_program
from fdfaudio import parts
from support.own_classes import COMB, defined
from timing import best_times, machine, print_table

RATE, FRAMES = 48_000, 2**14
LENGTHS_MS = (29.7, 37.1, 41.1, 43.7, 53.3, 59.9, 67.1, 73.3)
# Each of our filters, and a read of Faust's to set beside it.
LIKE = {
    "linear": ("closed-form", "de.fdelay("),
    "Lagrange, 16 taps": ("hinf16", "de.fdelayltv(15, "),
    "Lagrange, 4 taps": ("hinf16", "de.fdelayltv(3, "),
}


class Chorus(fdf.Effect):
    depth_ms = fdf.Number("Of the sweep.", 4.0, 0, 10)
    rate_hz = fdf.Number("Of the sweep.", 0.6, 0, 10)
    line = parts.Line(max_ms=40)
    lfos = tuple(parts.LFO(voice / 3) for voice in range(3))

    def tick(self, x):
        self.line.write(x)
        wet = 0.0
        for lfo in self.lfos:
            ms = 15 + self.depth_ms * lfo.sine(self.rate_hz)
            wet += self.line.read(ms * (self.sample_rate / 1000))
        return 0.5 * x + wet * (1 / 6)


class Network(fdf.Effect):
    size = fdf.Number("Scales the lines.", 1.0, 0.5, 1.2)
    gain = fdf.Number("Of each trip.", 0.8, 0, 1)
    lines = (parts.Line(max_ms=90),) * 8
    damped = parts.State([0.0] * 8)

    def tick(self, x):
        total = 0.0
        for k in range(8):
            y = self.lines[k].read(LENGTHS_MS[k] * self.size * (self.sample_rate / 1000))
            self.damped[k] += 0.6 * (y - self.damped[k])
            total += self.damped[k]
        for k in range(8):  # Householder's matrix
            self.lines[k].write(x + self.gain * (self.damped[k] - total / 4))
        return total


# Faust's controls are sliders, so that it too works with values that it cannot know beforehand.
_FAUST = {
    "damped comb": """
        d = hslider("t", 20.01, 1, 500, 0.01) * ma.SR / 1000;
        process = (+ : READ 32768, d - 1)) ~ (si.smooth(0.4) * hslider("f", 0.7, 0, 1, 0.01)) : mem;
    """,
    "chorus of three voices": """
        d(k) = (15 + hslider("d", 4, 0, 9, 1) * os.oscp(hslider("r", 0.6, 0, 9, 0.1), k * 2.0944))
            * ma.SR / 1000;
        process(x) = 0.5 * x + sum(k, 3, READ 2048, d(k), x)) / 6;
    """,
    "network of eight lines": f"""
        d(k) = ba.take(k + 1, {LENGTHS_MS}) * hslider("s", 1, 0.5, 1.2, 0.01) * ma.SR / 1000;
        mixed = si.bus(8) <: si.bus(8), (si.bus(8) :> /(4) <: si.bus(8)) : ro.interleave(8, 2)
            : par(k, 8, - : *(hslider("g", 0.8, 0, 1, 0.01)));
        process(x) = par(k, 8, +(x) : READ 8192, d(k) - 1) : si.smooth(0.4)) ~ mixed :> _;
    """,
}


def speed() -> None:
    x = np.random.default_rng(0).uniform(-0.5, 0.5, FRAMES).astype(np.float32)
    ours = partial(defined(COMB, "Comb"), time_ms=20.01), Chorus, Network
    jobs = {}
    for (name, program), kind in zip(_FAUST.items(), ours, strict=True):
        for filter, read in LIKE.values():
            jobs[name, filter] = partial(kind(RATE, filter=filter).process, x, np.empty_like(x))
            jobs[name, read] = faust_program(program.replace("READ", read), [], x[None], 1)
    ns = {name: seconds / FRAMES * 1e9 for name, seconds in best_times(jobs, 200).items()}
    rows = [
        [
            name,
            f"`{filter}`",
            ns[name, filter],
            peer,
            ns[name, read],
            ns[name, filter] / ns[name, read],
        ]
        for name in _FAUST
        for peer, (filter, read) in LIKE.items()
    ]
    print_table(machine(), ["", "filter", "ns a sample", "Faust's read", "ns", "ratio"], rows)


def chain() -> None:
    rows = []
    for frames in (64, 4096):
        x = np.random.default_rng(0).uniform(-0.5, 0.5, (frames, 2)).astype(np.float32)
        members = fdf.Chorus(RATE, 2), defined(COMB, "Comb")(RATE, 2), fdf.Echo(RATE, 2)
        jobs = {it: partial(it.process, x) for it in (fdf.Chain(*members), *members)}
        whole, *each = best_times(jobs, 2000).values()
        rows.append([frames, whole * 1e6, sum(each) * 1e6, whole / sum(each)])
    print_table(machine(), ["Block", "Chain, µs", "Its members", "ratio"], rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("speed", "chain"):
        {"speed": speed, "chain": chain}[name]()
