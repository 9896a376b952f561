"""Resampling beside soxr, libsamplerate, FFmpeg and SoX.

    python benchmarks/resampling.py [speed] [table] [float64] [lowpass] [command] [plot]

It needs ffmpeg and sox. `plot` writes docs/images/resampling.png.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import av
import numpy as np
import samplerate
import soxr
from matplotlib.figure import Figure
from scipy import signal

import fdfaudio as fdf
from fdfaudio.design.lowpass import design_lowpass
from fdfaudio.resampling.lowpass import LOWPASSES
from files import FDFAUDIO, make_input, run
from support.resampling_measures import (
    Convert,
    alias_level,
    best_kaiser,
    lowpass_errors,
    passband_error,
)
from timing import best_times, machine, print_table

RATES = ((44_100, 48_000), (48_000, 44_100), (48_000, 16_000))
FRAMES = 480_000


def low_latency(x: np.ndarray, old: float, new: float) -> np.ndarray:
    resampler = fdf.Resampler(old, new, x.shape[1], low_latency=True)
    return np.concatenate([resampler.process(x), resampler.flush()])


def ffmpeg(x: np.ndarray, old: float, new: float) -> np.ndarray:
    """libswresample at its defaults, a channel at a time."""

    def converted(channel: np.ndarray) -> np.ndarray:
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(channel)[None], "fltp", "mono")
        frame.rate, resampler = old, av.AudioResampler("fltp", "mono", new)
        parts = resampler.resample(frame) + resampler.resample(None)
        return np.concatenate([part.to_ndarray()[0] for part in parts])

    return np.column_stack([converted(channel) for channel in x.T])


CONVERTERS: dict[str, Convert] = {
    "fdfaudio": fdf.resample,
    "fdfaudio, low latency": low_latency,
    "soxr HQ": soxr.resample,
    "soxr VHQ": partial(soxr.resample, quality="VHQ"),
    "libsamplerate, best": lambda x, old, new: samplerate.resample(x, new / old, "sinc_best"),
    "FFmpeg's default": ffmpeg,
}


def noise(frames: int, channels: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-0.5, 0.5, (frames, channels)).astype(np.float32)


def _soxr_varying(x: np.ndarray, speeds: np.ndarray) -> None:
    """soxr takes a new ratio for each block, and slews to it."""
    stream = soxr.ResampleStream(float(speeds.max()), 1, 1, vr=True)
    for start in range(0, len(x), 4096):
        stream.set_io_ratio(float(speeds[start]), 1, 4096)
        stream.resample_chunk(x[start : start + 4096], last=start + 4096 >= len(x))


def speed() -> None:
    pairs: dict[str, tuple[Callable[[], object], Callable[[], object], int]] = {}
    for old, new in RATES:
        for name, x in (("mono", noise(FRAMES, 1)), ("stereo", noise(FRAMES, 2))):
            jobs = (partial(convert, x, old, new) for convert in (fdf.resample, soxr.resample))
            pairs[f"{old / 1000:g} to {new / 1000:g} kHz, {name}"] = *jobs, x.size * new / old
    x, sweep = noise(FRAMES, 1), np.sin(np.arange(2 * FRAMES) / 9000) ** 2
    for low, high in ((0.9, 1.1), (0.5, 4)):
        speeds = low + (high - low) * sweep
        ours = partial(fdf.varispeed, x, speeds)
        pairs[f"speeds from {low} to {high}"] = ours, partial(_soxr_varying, x, speeds), len(ours())
    times = best_times({(n, k): pair[k] for n, pair in pairs.items() for k in (0, 1)}, 40)
    rows = [
        (n, times[n, 0] / size * 1e9, times[n, 1] / size * 1e9, times[n, 0] / times[n, 1])
        for n, (*_, size) in pairs.items()
    ]
    print_table("Speed in float32", ["", "ns per output sample", "soxr", "ratio"], rows)


def table() -> None:
    x = noise(FRAMES // 4, 1)
    times = best_times({n: partial(f, x, *RATES[0]) for n, f in CONVERTERS.items()}, 15)
    rows = []
    for name, convert in CONVERTERS.items():
        errors = [max(passband_error(convert, *r, top) for r in RATES) for top in (0.907, 0.45)]
        aliases = max(alias_level(convert, *rates) for rates in RATES[1:])
        rows.append((name, *map(round, [*errors, aliases]), times[name] / times["soxr HQ"]))
    header = ["", "error, dB", "in the lower half", "aliases, dB", "time / soxr HQ's"]
    print_table("The worst of three conversions", header, rows)


def float64() -> None:
    rows = []
    for name, convert in {
        "`transparent`": fdf.resample,
        "`precise`": partial(fdf.resample, filter="precise"),
        "soxr VHQ": CONVERTERS["soxr VHQ"],
    }.items():
        errors = [max(passband_error(convert, *r, t, float) for r in RATES) for t in (0.907, 0.45)]
        aliases = max(alias_level(convert, *rates, float) for rates in RATES[1:])
        rows.append((name, *map(round, [*errors, aliases])))
    print_table("On float64", ["", "error, dB", "in the lower half", "aliases, dB"], rows)


def lowpass() -> None:
    rows = []
    for name, ours in LOWPASSES.items():
        for kind, response in {
            "as it is": ours.impulse_response,
            "designed": design_lowpass(ours.reach).impulse_response,
            "the best Kaiser": best_kaiser(ours.reach),
        }.items():
            rows.append((f"`{name}`, {kind}", *map(round, lowpass_errors(response, ours.reach))))
    print_table("Low-passes", ["", "worst, dB", "in the lower half", "stop band's RMS"], rows)


def command() -> None:
    commands = {
        "fdfaudio resample": f"{FDFAUDIO} resample in.wav out.wav --rate 44100",
        "sox rate -v": "sox in.wav out.wav rate -v 44100",
    }
    with tempfile.TemporaryDirectory() as name:
        make_input(10, Path(name))
        times = best_times({n: partial(run, c, Path(name)) for n, c in commands.items()}, 3)
    rows = [(name, time, time / times["sox rate -v"]) for name, time in times.items()]
    print_table("Ten minutes of 24-bit stereo, 48 to 44.1 kHz", ["", "seconds", "ratio"], rows)


def plot() -> None:
    old, new, seconds = 96_000, 44_100, 8
    t = np.arange(seconds * old) / old
    sweep = signal.chirp(t, 0, seconds, old / 2, phi=-90).astype(np.float32)[:, None]
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    names = ("fdfaudio", "soxr HQ", "libsamplerate, best", "FFmpeg's default")
    for axes, name in zip(panels.flat, names, strict=True):
        y = CONVERTERS[name](sweep, old, new)[:, 0].astype(float)
        hz, times, power = signal.spectrogram(
            y, new, ("kaiser", 22), 1024, 512, detrend=False, scaling="spectrum"
        )
        level, extent = 10 * np.log10(2 * power + 1e-30), (0, times[-1], 0, hz[-1] / 1000)
        image = axes.imshow(
            level, "magma", vmin=-170, vmax=0, origin="lower", aspect="auto", extent=extent
        )
        axes.set_title(name)
    figure.supxlabel("seconds", size="medium")
    figure.supylabel("kHz", size="medium")
    figure.colorbar(image, ax=panels, label="dB")
    figure.savefig(Path(__file__).parents[1] / "docs/images/resampling.png", dpi=90)


if __name__ == "__main__":
    print(machine())
    for part in (speed, table, float64, lowpass, command, plot):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
