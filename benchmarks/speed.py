"""The speed of the delay line and the effects, beside Faust and pedalboard.

    python benchmarks/speed.py [delay] [effects] [transparent] [calls] [scaling]

It needs faust and g++. Run it on an idle machine. To time AVX2 on a processor that has AVX-512,
set NUMBA_CPU_NAME=znver3 and an empty NUMBA_CPU_FEATURES.
"""

import sys
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
import pedalboard

import fdfaudio as fdf
from faust_peer import MAX_DELAY, faust_job
from fdfaudio import registry
from fdfaudio.filters import NAMES
from fdfkernels.dsp.delay_line import line_runner
from fdfkernels.numba_tools.jit import OPTIONS
from timing import best_times, machine, print_table

RATE = 48_000
FRAMES = 1 << 16
ROUNDS = 500


def signals(frames: int) -> tuple[np.ndarray, np.ndarray]:
    n = np.arange(frames)
    return np.sin(0.05 * n).astype(np.float32), 300 + 200 * np.sin(0.0002 * n)


def line_job(
    filter: str, x: np.ndarray, delay: np.ndarray | float, max_delay: int = MAX_DELAY
) -> Callable[[], np.ndarray]:
    return partial(fdf.DelayLine(max_delay, filter=filter).process, x, delay, np.empty_like(x))


def delay() -> None:
    x, moving = signals(FRAMES)
    jobs = {name: line_job(name, x, moving) for name in NAMES}
    for function in ("fdelay(", "fdelayltv(3, "):
        for options in ([], ["-vec"]):
            jobs[" ".join([function, *options])] = faust_job(function, options, x, moving)
    exact = np.sin(0.05 * (np.arange(FRAMES) - moving))
    for name, job in jobs.items():
        if abs(job() - exact)[MAX_DELAY:].max() > 2e-3:
            sys.exit(f"{name} gives the wrong output, so its time means nothing")
    jobs |= {f"{name}, held": line_job(name, x, 300.25) for name in NAMES}
    array = fdf.DelayLine(MAX_DELAY, filter="transparent", outputs=8)
    spread, eight = moving[:, None] + 7.3 * np.arange(8), "transparent, each of 8 outputs"
    jobs[eight] = partial(array.process, x, spread, np.empty(spread.shape, np.float32))
    jobs["kaiser64"] = line_job("kaiser64", x, moving)

    ns = {name: seconds / FRAMES * 1e9 for name, seconds in best_times(jobs, ROUNDS).items()}
    ns[eight] /= 8
    two, four = (min(ns.pop(f), ns.pop(f"{f} -vec")) for f in ("fdelay(", "fdelayltv(3, "))
    ns |= {"Faust fdelay": two, "Faust fdelayltv(3)": four}
    rows = [(name, time, time / two, time / four) for name, time in ns.items()]
    print_table("A moving delay", ["", "ns per sample", "× fdelay", "× fdelayltv(3)"], rows)


def _effect_pairs(channels: int) -> dict[str, tuple[fdf.Effect, pedalboard.Plugin]]:
    chorus = fdf.Chorus(RATE, channels, voices=1)
    echo = fdf.Echo(RATE, channels)
    return {
        "Chorus, one voice": (chorus, pedalboard.Chorus()),
        "Echo": (echo, pedalboard.Delay(0.35, feedback=0.4, mix=0.3)),
    }


def effects() -> None:
    jobs = {}
    for channels in (1, 2):
        x = np.random.default_rng(0).uniform(-0.5, 0.5, (FRAMES, channels)).astype(np.float32)
        planar = np.ascontiguousarray(x.T)  # each library gets the layout that it prefers
        for name, (ours, peer) in _effect_pairs(channels).items():
            jobs[name, channels, "ours"] = partial(ours.process, x)
            jobs[name, channels, "peer"] = partial(peer.process, planar, RATE, reset=False)
    ns = {job: seconds / FRAMES / job[1] * 1e9 for job, seconds in best_times(jobs, ROUNDS).items()}
    pairs = {job[:2]: (ns[*job[:2], "ours"], ns[*job[:2], "peer"]) for job in jobs}
    rows = [(*pair, ours, peer, ours / peer) for pair, (ours, peer) in pairs.items()]
    print_table("Effects", ["", "channels", "ns per sample", "pedalboard", "ratio"], rows)


def transparent(rounds: int = 30) -> None:
    """Four seconds, which is a whole turn of the slowest default sweep."""
    rows = []
    for name, kind in registry.subclasses_of(fdf.Effect).items():
        row: list[object] = [name]
        for channels in (1, 2):
            x = np.random.default_rng(0).uniform(-0.5, 0.5, (4 * RATE, channels)).astype(np.float32)
            jobs = {
                filter: partial(kind(RATE, channels, filter=filter).process, x, np.empty_like(x))
                for filter in ("hinf32", "transparent")
            }
            table, stages = best_times(jobs, rounds).values()
            row += [stages / x.size * 1e9, stages / table]
        rows.append(row)
    header = ["", "mono, ns per sample", "× `hinf32`", "stereo", "× `hinf32`"]
    print_table("Effects with the transparent filter", header, rows)


def calls() -> None:
    x, moving = signals(64)
    jobs: dict[str, Callable[[], object]] = {
        f"DelayLine, {name}": partial(fdf.DelayLine(MAX_DELAY, filter=name).process, x, moving)
        for name in ("closed-form", "hinf32", "transparent")
    }
    for name, (ours, peer) in _effect_pairs(1).items():
        jobs[name] = partial(ours.process, x)
        jobs[f"pedalboard {type(peer).__name__}"] = partial(peer.process, x, RATE, reset=False)
    repeated = {name: lambda j=job: [j() for _ in range(1000)] for name, job in jobs.items()}
    us = {name: seconds * 1e3 for name, seconds in best_times(repeated, 100).items()}
    peers = us["pedalboard Chorus"], us["pedalboard Delay"]
    rows = [(name, time, time / peers[0], time / peers[1]) for name, time in us.items()]
    print_table("One call of 64 frames", ["", "µs", "× its Chorus", "× its Delay"], rows)


def _in_small_blocks(name: str) -> Callable[..., None]:
    """The line's kernel on blocks of 64 frames, without the cost of calls from Python."""
    history = fdf.DelayLine(MAX_DELAY, filter=name)._history
    run = numba.njit(line_runner(history.phases), **OPTIONS)

    @numba.njit(**OPTIONS)  # as a kernel, so that its slices count no references
    def in_blocks(memory: np.ndarray, x: np.ndarray, delays: np.ndarray, y: np.ndarray) -> None:
        for n in range(0, len(x), 64):
            run(memory, x[n : n + 64], delays[n : n + 64], y[n : n + 64])

    return lambda *arrays: in_blocks(history.memory, *arrays)  # which keeps the filter alive


def scaling() -> None:
    x, moving = signals(FRAMES)
    long_x, long_moving = signals(600 * RATE)
    laps = len(long_x) // FRAMES  # so that all jobs do the same work

    def repeated(job: Callable[[], object]) -> Callable[[], object]:
        return lambda: [job() for _ in range(laps)]

    sizes, lengths = [], []
    for name in ("closed-form", "hinf32", "transparent"):
        columns = x[:, None], moving[:, None], np.empty((FRAMES, 1), np.float32)
        jobs = {
            "64 frames": repeated(partial(_in_small_blocks(name), *columns)),
            f"{FRAMES:,} frames": repeated(line_job(name, x, moving)),
            "ten minutes": line_job(name, long_x, long_moving),
            "10 ms": repeated(line_job(name, x, moving - 50, RATE // 100)),
            "60 s": repeated(line_job(name, x, moving + 59 * RATE, 60 * RATE)),
        }
        ns = [seconds / len(long_x) * 1e9 for seconds in best_times(jobs, 10).values()]
        sizes.append((name, *ns[:3], max(ns[:3]) / min(ns[:3])))
        lengths.append((name, *ns[3:], max(ns[3:]) / min(ns[3:])))
    print_table("Nanoseconds per sample, by block", ["", *list(jobs)[:3], "spread"], sizes)
    print_table("Nanoseconds per sample, by max_delay", ["", *list(jobs)[3:], "spread"], lengths)


if __name__ == "__main__":
    print(machine())
    for part in (delay, effects, transparent, calls, scaling):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
