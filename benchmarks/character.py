"""The tape, the bucket brigade, the taps, the reverse, the rotary and the reverb, beside Faust.

python benchmarks/character.py [speed] [reverb] [tape]
"""

import sys
from functools import partial

import numpy as np

import fdfaudio as fdf
from faust_peer import faust_program
from support import character_measures as measures
from support.signals import RATE, impulse, noise
from timing import best_times, machine, print_table

_ZITA = "process = re.zita_rev1_stereo(20, 200, {highs_hz}, 2, 2, 48000);"
# Faust's libraries have only the reverb and the reverse. The others are the usual way to make the
# effect there, from moving reads through a Lagrange filter of the third order.
_READ = "read(d) = de.fdelayltv(3, 65536, d);"
_PEERS = {
    "Reverb": ("`re.zita_rev1_stereo`", _ZITA.format(highs_hz=6000)),
    "Reverse": (
        "`ef.reverseEchoN`, with two heads",
        "process = par(c, 2, ef.reverseEchoN(2, 32768) :> _);",
    ),
    "Tape": (
        "a wavering echo that clips and filters",
        """wobble = no.noise <: par(k, 4, fi.resonbp(0.7 * 3.4 ^ k, 4, 1)) :> _;
        worn = +(no.noise / 1e4) : ef.cubicnl(0.1, 0) : fi.highpass(1, 50) : fi.lowpass(2, 6000);
        process = par(c, 2, (+ : worn : read(16800 + 9 * max(-1, min(1, wobble)))) ~ *(0.4));""",
    ),
    "BBD": (
        "three swept reads between the same filters, with no clock or compander",
        """chips(c) = _ <: par(k, 3, read(14400 + 99 * os.oscp(0.6, c + 2.1 * k))) :> /(3);
        into = ef.cubicnl(0.1, 0) : fi.dcblocker : fi.lowpass(4, 2200);
        process = par(c, 2, (+ : into : chips(c) : fi.lowpass(4, 2200)) ~ *(0.35));""",
    ),
    "MultiTap": (
        "eight filtered and panned taps",
        """time(k) = hslider("%k", 6000.5 * (k + 1), 2, 60000, 0.1) : si.smoo;
        tap(k) = read(time(k)) : fi.lowpass(1, 9000 - k) : fi.highpass(1, 50 + k);
        taps = _ <: par(k, 8, tap(7 - k));
        process = + : (+ : taps) ~ *(0.3) : par(k, 8, sp.panner(k / 7)) :> _, _;""",
    ),
    "Rotary": (
        "eight swept paths",
        """away(k) = 0.5 + 0.5 * os.oscp(0.8 - 0.12 * (k > 5), k);
        path(k) = read(8 + 15 * k + 48 * away(k)) : si.smooth(0.4 * away(k)) * (1 - away(k) / 2);
        process = + <: (fi.highpass(2, 800) <: par(k, 6, path(k))),
            (fi.lowpass(2, 800) <: path(6), path(7)) :> _, _;""",
    ),
}


def speed() -> None:
    x = noise(2**14, 2).astype(np.float32)
    y, jobs = np.empty_like(x), {}
    for name, (_, source) in _PEERS.items():
        jobs[name, "ours"] = partial(getattr(fdf, name)(RATE, 2).process, x, y)
        for mode in ("-scal", "-vec"):
            jobs[name, mode] = faust_program(_READ + source, [mode], x.T, 2)
    ns = {job: time / len(x) * 1e9 for job, time in best_times(jobs, 300).items()}
    rows = []
    for name, (peer, _) in _PEERS.items():
        ours, theirs = ns[name, "ours"], min(ns[name, "-scal"], ns[name, "-vec"])
        rows.append([name, ours, peer, theirs, ours / theirs])
    print_table(machine(), ["", "ns a stereo frame", "In Faust", "ns", "Ratio"], rows)


def reverb() -> None:
    click = np.array([impulse(4 * RATE)] * 2)
    responses = {
        "Reverb": measures.reverb_response(4),
        "zita_rev1": faust_program(_ZITA.format(highs_hz=23_500), [], click, 2)().T.astype(float),
    }
    times = (0.05, 0.1, 0.2, 0.4)
    rows = [
        [name, *(measures.echo_density(y, s) for s in times), measures.flatness(y, 2)]
        for name, y in responses.items()
    ]
    print_table("Echo density, and flatness", ["", *(f"{s} s" for s in times), "Flatness"], rows)

    bands, rows = (250, 2000, 12_000), []
    for filter in ("hinf16", "lagrange4", "linear"):
        for depth_ms in (0.6, 4):
            y = measures.reverb_response(5, decay_s=3, depth_ms=depth_ms, filter=filter)
            rows.append([f"`{filter}`", depth_ms, *(measures.decay_s(y, hz) for hz in bands)])
    print_table("A decay of 3 s", ["Filter", "Depth, ms", *(f"{hz} Hz" for hz in bands)], rows)


def tape() -> None:
    rows = [
        [f"Aliases of 5 kHz at {level} of full scale, {drive} dB of drive, dB", aliases]
        for drive in (6, 12, 18)
        for level in (0.5, 1)
        for aliases in measures.tape_aliases_db(level, drive_db=drive)[:1]
    ]
    rows.append(["Wavering at 160 ms, % RMS", 100 * measures.wavering(time_ms=160).std()])
    print_table("The tape", ["Measure", "Result"], rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["speed", "reverb", "tape"]:
        {"speed": speed, "reverb": reverb, "tape": tape}[name]()
