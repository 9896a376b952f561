"""The accuracy of the filters as the kernels play them, beside Lagrange and Kaiser sinc.

    python benchmarks/accuracy.py [RECORDINGS] [--plots FOLDER]

RECORDINGS is a folder of WAV and FLAC files. The baselines run in the same kernels, as tables.
"""

import argparse
from pathlib import Path

import numpy as np

import fdfaudio as fdf
from support.accuracy_measures import (
    AUDIBLE_HZ,
    LENGTHS,
    TONES_KHZ,
    USUAL_BETAS,
    Filters,
    Recording,
    UnplayedKaiser,
    aliased_error,
    aliased_signals,
    best_beta,
    causal_snr,
    centred_snr,
    contenders,
    decibels,
    error_by_frequency,
    moving_error,
    read_recordings,
    strongest_sideband,
)
from timing import print_table


def report_recordings(recordings: list[Recording], snr: dict[str, np.ndarray]) -> None:
    rows = []
    for name, each in snr.items():
        ours = snr.get(f"hinf{name.split()[-1]}")
        wins = "" if ours is None else np.count_nonzero(each > ours)
        rows.append((name, *rounded(np.median(each), each.min(), each.mean()), wins))
    header = ["filter", "median", "worst", "mean", "files where it beats hinf"]
    print_table(f"SNR on {len(recordings)} recordings, dB", header, rows)

    delays = (0.5, 1.5, 3.5, 7.5)
    short = {"linear": "linear"} | {f"hinf{taps}": f"hinf{taps}" for taps in LENGTHS}
    snrs = {n: [causal_snr(recordings, f, delay) for delay in delays] for n, f in short.items()}
    rows = [(name, *rounded(*np.median(each, axis=1))) for name, each in snrs.items()]
    print_table("Median SNR of short delays in a stream, dB", ["filter", *map(str, delays)], rows)
    gains = snrs["hinf16"][0] - snrs["linear"][0]
    print("\nhinf16 over linear at 0.5, by file: least, median, most", end=" ")
    print(*rounded(*np.quantile(gains, [0, 0.5, 1])))


def report_transparent(recordings: list[Recording]) -> None:
    """Beside a Kaiser sinc of the same error and one of the same cost, each at its best β."""
    hz, rows = np.r_[20, 50 : AUDIBLE_HZ + 1 : 50], []
    long = UnplayedKaiser(94, 13.7)
    for name in ("transparent", "kaiser94:13.7", "kaiser32:4.7", "hinf32"):
        if name == "kaiser94:13.7":
            held, snr = long.error_by_frequency(hz), long.centred_snr(recordings)
        else:
            held, snr = error_by_frequency(name, hz), centred_snr(recordings, name)
        rows.append((name, *rounded(held.max(), np.median(snr), snr.min())))
    header = ["filter", "worst tone", "median recording", "worst recording"]
    print_table("The transparent filter, dB", header, rows)
    moving = moving_error("transparent", hz).max()
    print(f"\nIts worst tone in float32 under a moving delay: {moving:.1f}")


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
        report_transparent(recordings)
    report_signals(filters)
    if arguments.plots:
        from accuracy_plots import draw_all

        draw_all(arguments.plots, filters, snr)


if __name__ == "__main__":
    main()
