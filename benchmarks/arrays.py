"""What whole arrays cost: short clips, many ratios, batches, and the precise filter.

python benchmarks/arrays.py
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import soxr

import fdfaudio as fdf
from resampling import FRAMES, RATES, noise
from timing import best_times, machine, print_table

Job = Callable[[], object]


def _many(job: Job) -> Job:
    return lambda: [job() for _ in range(100)]


def _at_80_rates(convert: Callable[..., np.ndarray], x: np.ndarray, old: int) -> Job:
    """More than any cache holds, so that each call works out its filters."""
    rates = [rate for rate in range(8000, 89_000, 1000) if rate != old][:80]
    return lambda: [convert(x, old, new) for new in rates]


def pairs() -> dict[tuple[str, str], tuple[Job, Job]]:
    jobs = {}
    for dtype in (np.float32, np.float64):
        clip = noise(1000, 1)[:, 0].astype(dtype)
        kept = fdf.DelayLine(100, filter="transparent")
        jobs[f"`delay` on 1,000 frames of {dtype.__name__}", "a kept line"] = (
            _many(partial(fdf.delay, clip, 60.25)),
            _many(partial(kept.process, clip, 60.25)),
        )
    for old in (44_100, 48_000):
        second = noise(old, 1)[:, 0]
        jobs[f"One second, from {old / 1000:g} kHz to each of 80 rates", "soxr HQ"] = (
            _at_80_rates(fdf.resample, second, old),
            _at_80_rates(soxr.resample, second, old),
        )
    for old, new in RATES:
        rows = noise(2000, 1000)
        jobs[f"2,000 rows of 1,000 frames, {old / 1000:g} to {new / 1000:g} kHz", "soxr HQ"] = (
            partial(fdf.resample, rows, old, new, axis=-1),
            partial(soxr.resample, rows.T, old, new),
        )
    x = noise(FRAMES, 1).astype(np.float64)
    for old, new in (*RATES, (44_100, 48_001), (96_000, 8000)):
        jobs[f"`precise`, {old / 1000:g} to {new / 1000:g} kHz", "soxr VHQ"] = (
            partial(fdf.resample, x, old, new, filter="precise"),
            partial(soxr.resample, x, old, new, "VHQ"),
        )
    return jobs


def memory() -> None:
    rows = []
    for channels in (64, 1024):
        x = noise(2000, channels).astype(np.float64)
        fdf.resample(x[:, :1], 256, 1)
        tracemalloc.start()
        fdf.resample(x, 256, 1)
        rows.append((channels, x.nbytes / 1e6, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    print_table("2,000 frames at 256 to 1", ["channels", "audio, MB", "peak, MB"], rows)


def main(rounds: int = 12) -> None:
    jobs = pairs()
    times = best_times({(n, k): pair[k] for n, pair in jobs.items() for k in (0, 1)}, rounds)
    rows = [(n[0], times[n, 0] * 1e3, n[1], times[n, 0] / times[n, 1]) for n in jobs]
    print_table(machine(), ["", "ms", "peer", "ratio"], rows)
    memory()


if __name__ == "__main__":
    main()
