"""The effects' and instruments' speed beside the last release's, and the effects' quality.

    python benchmarks/effect_figures.py [speed] [quality] [presets]

`speed` needs the repository's history, and `presets` the public recordings.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from fdfaudio.filters import NAMES
from fdfaudio.presets import SHIPPED
from last_release import PYTHON, ROOT, environment_of, released
from timing import machine, print_table

sys.path.append(str(ROOT / "tests"))
from support.effect_measures import frozen_drift_db, loudness_changes_db, shifted_tone, turned_tone

_FRAMES = 2**15
# It times each case that it is sent, so that two versions can take turns.
_TIMER = f"""
import functools, sys, time
import numpy as np, fdfaudio as fdf
x = np.random.default_rng(0).uniform(-0.5, 0.5, ({_FRAMES}, 2)).astype(np.float32)
y, made = np.empty_like(x), functools.cache(lambda case: eval(case))
for line in sys.stdin:
    size, case = line.split(" ", 1)
    blocks = list(zip(*(a.reshape(-1, int(size), 2) for a in (x, y))))
    process, times = made(case).process, []
    if "instruments" in case:
        made(case).reset(), [made(case).note_on(110 * (key + 2), key=key) for key in range(4)]
        blocks = [(int(size), None)] * len(blocks)
    for _ in range(3):
        started = time.perf_counter()
        for block, out in blocks:
            process(block, out)
        times.append(time.perf_counter() - started)
    print(min(times), flush=True)
"""
_CASES = (
    *(  # each names its filter, so that both versions play the same
        f"{name}(filter='{filter}')"
        for name in ("Echo", "Chorus", "Flanger", "Vibrato", "Doppler", "PitchShift")
        for filter in ("hinf16", "closed-form")
    ),
    *("Echo(filter='closed-form', duck=0.5)", "Vibrato(filter='transparent')"),
    *("instruments.Pluck()", "instruments.BowedString()", "instruments.ReedPipe()"),
)


def speed(rounds: int = 100) -> None:
    cases = [(case, size) for case in _CASES for size in (64, 4096)]
    best = np.full((len(cases), 2), np.inf)
    with released() as release, ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        timers = [
            stack.enter_context(subprocess.Popen([*PYTHON, "-c", _TIMER], env=tree, **pipes))
            for tree in (environment_of(ROOT), release)
        ]
        for _ in range(rounds):
            for times, (case, size) in zip(best, cases, strict=True):
                for n, timer in enumerate(timers):
                    print(size, "fdf." + case.replace("(", "(48000, 2, ", 1), file=timer.stdin)
                    times[n] = min(times[n], float(timer.stdout.readline()) / _FRAMES / 2 * 1e9)
    rows = [
        [f"`{case}`", size, ours, theirs, ours / theirs]
        for (case, size), (ours, theirs) in zip(cases, best, strict=True)
    ]
    print_table(machine(), ["Effect", "Block", "ns a sample", "The last release", "Ratio"], rows)


def quality() -> None:
    print_table("The worst case of each", ["Measure", "Result"], list(_qualities()))


def _qualities() -> Iterator[list[object]]:
    for filter, band_hz in (("closed-form", 2000), ("closed-form", 24_000), ("hinf16", 24_000)):
        worst = max(
            turned_tone(block, 100, 200, filter, band_hz)[1] for block in range(64, 1025, 16)
        )
        yield [f"Sidebands of a turn within {band_hz} Hz, {filter}, dB", worst]
    drifts = (frozen_drift_db(f, time_ms=ms) for f in NAMES for ms in (0.7, 5.31, 333.33, 2000))
    yield ["Drift of a freeze, dB", f"{max(drifts):.4f}"]
    tones = np.geomspace(41.2, 4186, 12)
    for filter in ("closed-form", "hinf16"):
        errors = [shifted_tone(hz, st, filter=filter) for hz in tones for st in range(-24, 25)]
        cents, ripple = abs(np.array(errors)).max(axis=0)
        yield [f"Shifted tones, {filter}, cents and dB of ripple", f"{cents:.3f}, {ripple:.3f}"]


def presets() -> None:
    changes = {name: loudness_changes_db(name) for name in SHIPPED}
    rows = [[name, np.median(db), min(db), max(db)] for name, db in changes.items()]
    print_table("The change in loudness, LU", ["Preset", "Median", "Least", "Most"], rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["speed", "quality", "presets"]:
        {"speed": speed, "quality": quality, "presets": presets}[name]()
