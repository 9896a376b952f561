"""The accuracy of the filters as the kernels play them, beside Lagrange and Kaiser sinc.

    python benchmarks/accuracy.py [RECORDINGS] [--plots FOLDER]

RECORDINGS is a folder of WAV and FLAC files. The baselines run in the same kernels, as tables.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

import fdfaudio as fdf
from fdfaudio.design import kaiser_sinc, lagrange
from fdfaudio.filters import FilterLike
from timing import print_table

RATE = 44_100
LENGTHS = (8, 16, 32)
FRACTIONS = (0.125, 0.375, 0.5)
AUDIBLE_HZ = 20_000
TONES_KHZ = (1, 5, 10, 15, 18, 20)
LINEAR = fdf.ClosedForm(cutoff=0)
# Kaiser's β by length where there are no recordings to tune it on.
USUAL_BETAS = {8: 5.0, 16: 6.0, 32: 7.0}

Filters = dict[str, FilterLike]


def tabulated(design: Callable[[float, int], np.ndarray], taps: int) -> fdf.FilterTable:
    phases = 256
    rows = np.array([design(row / phases, taps) for row in range(taps // 2 * phases + 1)])
    rows[::phases] = np.eye(taps // 2 + 1, taps)  # without the rounding in sin(π n)
    return fdf.FilterTable(rows)


@cache
def kaiser(taps: int, beta: float) -> fdf.FilterTable:
    return tabulated(partial(kaiser_sinc, beta=beta), taps)


def contenders(betas: dict[int, float]) -> Filters:
    filters: Filters = {"linear": LINEAR, "closed-form": "closed-form"}
    for taps, beta in betas.items():
        filters[f"Lagrange {taps}"] = tabulated(lagrange, taps)
        filters[f"Kaiser {taps}"] = kaiser(taps, beta)
        filters[f"hinf{taps}"] = f"hinf{taps}"
    return filters


def decibels(power: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-30))


class Recording(NamedTuple):
    """A clip with silence around it, and the audible part of its spectrum."""

    x: np.ndarray
    theta: np.ndarray
    spectrum: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "Recording":
        audio, rate = fdf.files.read(path)
        clip = audio[: 2**17, 0]
        clip = clip * signal.windows.tukey(len(clip), 0.02)
        x = np.pad(clip, (64, fft.next_fast_len(len(clip) + 128, real=True) - len(clip) - 64))
        hz = fft.rfftfreq(len(x), 1 / rate)
        audible = hz < AUDIBLE_HZ
        return cls(x, 2 * np.pi * hz[audible] / rate, fft.rfft(x)[audible])

    def error(self, y: np.ndarray, delay: float) -> float:
        """The power of y's difference from an exact band-limited shift, over the clip's own."""
        exact = self.spectrum * np.exp(-1j * self.theta * delay)
        return np.sum(abs(fft.rfft(y)[: len(exact)] - exact) ** 2) / np.sum(abs(exact) ** 2)


def read_recordings(folder: Path) -> list[Recording]:
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".wav", ".flac"))
    return [Recording.read(path) for path in paths]


def centred_snr(recordings: list[Recording], filter: FilterLike) -> np.ndarray:
    """Each recording's signal-to-error ratio, with the error's power averaged over FRACTIONS."""
    errors = [[r.error(fdf.delay(r.x, d, filter), d) for d in FRACTIONS] for r in recordings]
    return -decibels(np.mean(errors, axis=1))


def causal_snr(recordings: list[Recording], filter: FilterLike, delay: float) -> np.ndarray:
    """The same for one delay in a stream, which cannot look ahead."""
    played = (fdf.DelayLine(delay, filter=filter).process(r.x, delay) for r in recordings)
    return -decibels(np.array([r.error(y, delay) for r, y in zip(recordings, played, strict=True)]))


def best_beta(recordings: list[Recording], taps: int) -> float:
    """The β with the best median on these very recordings, which favours Kaiser."""

    def median(beta: float) -> float:
        return np.median(centred_snr(recordings, kaiser(taps, beta)))

    coarse = max(np.arange(2.0, 13), key=median)
    return float(max(coarse + np.arange(-0.5, 0.75, 0.25), key=median))


def error_by_frequency(filter: FilterLike, hz: np.ndarray) -> np.ndarray:
    """The error on a sine in dB, at the worst of 63 fractions. Most fall between two rows."""
    theta, impulse = 2 * np.pi * hz / RATE, np.eye(128)[64]
    fractions = np.arange(1, 64) / 64 + 1 / 512
    responses = np.array([fdf.delay(impulse, d, filter) for d in fractions])
    played = responses @ np.exp(-1j * np.outer(np.arange(-64, 64), theta))
    return decibels(np.max(abs(played - np.exp(-1j * np.outer(fractions, theta))) ** 2, axis=0))


def glide_spectrum(filter: FilterLike, hz: float) -> tuple[np.ndarray, np.ndarray]:
    """A float32 sine through a delay that grows steadily. It should come out as one lower sine."""
    n = np.arange(2**16 + 256)
    x = np.sin(2 * np.pi * hz / RATE * n).astype(np.float32)
    y = fdf.DelayLine(1024, filter=filter).process(x, 64 + 0.0103 * n)[256:]
    power = abs(fft.rfft(y * signal.windows.kaiser(len(y), 22))) ** 2
    return fft.rfftfreq(len(y), 1 / RATE), decibels(power / power.max())


def strongest_sideband(filter: FilterLike, hz: float) -> float:
    frequency, level = glide_spectrum(filter, hz)
    return level[abs(frequency - frequency[level.argmax()]) > 20].max()


OVERSAMPLING = 64


def aliased_signals() -> dict[str, np.ndarray]:
    """Analog signals on a fine grid. They are sampled with no anti-aliasing filter."""
    t = np.arange(2**14 * OVERSAMPLING) / OVERSAMPLING
    pole = np.exp(-0.1 / OVERSAMPLING)
    once = signal.lfilter([1], [1, -pole], np.random.default_rng(0).standard_normal(len(t)))
    return {
        "noise, one pole": once,
        "noise, two poles": signal.lfilter([1], [1, -pole], once),
        "sawtooth, 440 Hz": signal.sawtooth(2 * np.pi * 440 / RATE * t),
    }


def aliased_error(filter: FilterLike, analog: np.ndarray) -> np.ndarray:
    """The error of a half-sample delay, against samples of the delayed analog signal."""
    exact = np.roll(analog, OVERSAMPLING // 2)[::OVERSAMPLING]
    return (fdf.delay(analog[::OVERSAMPLING], 0.5, filter) - exact)[64:-64]


def report_recordings(recordings: list[Recording], snr: dict[str, np.ndarray]) -> None:
    rows = []
    for name, each in snr.items():
        ours = snr.get(f"hinf{name.split()[-1]}")
        wins = "" if ours is None else np.count_nonzero(each > ours)
        rows.append((name, *rounded(np.median(each), each.min(), each.mean()), wins))
    header = ["filter", "median", "worst", "mean", "files where it beats hinf"]
    print_table(f"SNR on {len(recordings)} recordings, dB", header, rows)

    delays = (0.5, 1.5, 3.5, 7.5)
    short = {"linear": LINEAR} | {f"hinf{taps}": f"hinf{taps}" for taps in LENGTHS}
    snrs = {n: [causal_snr(recordings, f, delay) for delay in delays] for n, f in short.items()}
    rows = [(name, *rounded(*np.median(each, axis=1))) for name, each in snrs.items()]
    print_table("Median SNR of short delays in a stream, dB", ["filter", *map(str, delays)], rows)
    gains = snrs["hinf16"][0] - snrs["linear"][0]
    print("\nhinf16 over linear at 0.5, by file: least, median, most", end=" ")
    print(*rounded(*np.quantile(gains, [0, 0.5, 1])))


def report_signals(filters: Filters) -> None:
    hz, header = 1000.0 * np.array(TONES_KHZ), ["filter", *(f"{f} kHz" for f in TONES_KHZ)]
    rows = [(name, *rounded(*error_by_frequency(f, hz), digits=0)) for name, f in filters.items()]
    print_table("Error on a sine at the worst fraction, dB", header, rows)

    levels = {name: [strongest_sideband(f, tone) for tone in hz] for name, f in filters.items()}
    rows = [(name, *rounded(*each, digits=0)) for name, each in levels.items()]
    print_table("Strongest sideband under a moving delay, dB", header, rows)

    signals, rows = aliased_signals(), []
    matched = fdf.design_table(fdf.Weight.lowpass("repeated", 2, cutoff=0.1), taps=8)
    for name, filter in (filters | {"8 taps designed for two poles": matched}).items():
        ratios = [np.var(v) / np.mean(aliased_error(filter, v) ** 2) for v in signals.values()]
        rows.append((name, *rounded(*decibels(np.array(ratios)))))
    print_table("SNR with content beyond Nyquist, dB", ["filter", *signals], rows)


def rounded(*values: float, digits: int = 1) -> list[str]:
    return [f"{value:.{digits}f}" for value in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="?")
    parser.add_argument("--plots", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()

    recordings = read_recordings(arguments.recordings) if arguments.recordings else []
    betas = {taps: best_beta(recordings, taps) for taps in LENGTHS} if recordings else USUAL_BETAS
    print(f"Kaiser's β by taps: {betas}")
    filters, snr = contenders(betas), {}
    if recordings:
        snr = {name: centred_snr(recordings, filter) for name, filter in filters.items()}
        report_recordings(recordings, snr)
    report_signals(filters)
    if arguments.plots:
        from accuracy_plots import draw_all

        draw_all(arguments.plots, filters, snr)


if __name__ == "__main__":
    main()
