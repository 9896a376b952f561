"""How well `fdfaudio align` lines takes up, and what long ones cost.

python benchmarks/alignment.py accuracy AUDIO    the folder of public recordings
python benchmarks/alignment.py sweep AUDIO [SEED] [DRIFTS]
python benchmarks/alignment.py hard AUDIO [SEED,...] [EACH]
python benchmarks/alignment.py tape AUDIO
python benchmarks/alignment.py cost [MINUTES]    needs POSIX, and 5 GB for an hour
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import soundfile
import soxr

from fdfaudio.alignment import NoMatchError, SyncWarning, estimate_sync
from support import COMMAND
from support import alignment_scenes as scenes
from support.alignment_scenes import Scene, residue_db
from support.alignment_trials import KINDS, VERDICTS, trials
from timing import machine, print_table

DRIFTS_PPM = (2, 20, -145, 1000, -2000)
LONG_RATE, LONG_PPM, LONG_LATE = 48_000, 37.5, 123_456


def accuracy(audio: str) -> None:
    warnings.simplefilter("ignore", SyncWarning)
    rows = []
    for sound in (scenes.music, scenes.speech):
        source = sound(Path(audio))
        room = scenes.in_the_room(source, Path(audio))
        left, errors = [], []
        for ppm in DRIFTS_PPM:
            x = Scene(ppm, 1234).take(source)
            left.append(residue_db(source, estimate_sync(source, x).apply(x)))
            errors.append(estimate_sync(source, Scene(ppm, 1234, 20).take(room)).drift_ppm - ppm)
        half = len(source) // 2
        x = np.delete(Scene(50).take(source), slice(half, half + 512))
        y = estimate_sync(source, x, track=True).apply(x)
        sides = [residue_db(source[s], y[s]) for s in (slice(half - 512), slice(half + 1024, None))]
        rows.append([sound.__name__, max(left), f"{np.abs(errors).max():.3f}", max(sides)])
    print_table(
        f"90 s, the worst of {DRIFTS_PPM} ppm",
        ["sound", "left over, dB", "drift's error in the room, ppm", "beside a gap, dB"],
        rows,
    )


def sweep(audio: str, seed: str = "0", drifts: str = "4") -> None:
    tried, rows = list(scenes.sweep(Path(audio), int(seed), int(drifts))), []
    for snr_db in scenes.SNRS_DB:
        some = [trial for trial in tried if trial.scene.snr_db == snr_db]
        exact = [trial.error for trial in some if trial.is_exact]
        others = [trial for trial in some if trial.error is not None and not trial.is_exact]
        covered = sum(trial.error <= 2 * trial.stated for trial in others)
        rows.append([f"{snr_db:g}", len(some), len(exact), max(exact), len(others), covered])
    print_table(
        f"Every recording, at {drifts} drifts",
        ["SNR, dB", "trials", "exact", "worst error, samples", "uncertain", "within two errors"],
        rows,
    )
    pairs, confidences = list(combinations(scenes.recordings(Path(audio)).values(), 2)), []
    for pair in pairs:
        try:
            estimate_sync(*pair)
        except NoMatchError as error:
            confidences.append(error.confidence)
    print(f"\nOf {len(pairs)} unrelated pairs, {len(confidences)} are refused.")
    print(f"Their highest confidence is {max(confidences):.2f}.")


def hard(audio: str, seeds: str = "0", each: str = "30") -> None:
    runs = (trials(Path(audio), int(seed), int(each)) for seed in seeds.split(","))
    outcomes, rows = [outcome for run in runs for outcome in run], []
    for kind in (*KINDS, "all"):
        some = [outcome for outcome in outcomes if kind in (outcome.kind, "all")]
        counts = [sum(outcome.verdict == verdict for outcome in some) for verdict in VERDICTS]
        covered = np.mean([outcome.covered for outcome in some if outcome.verdict != "refused"])
        rows.append([kind.replace("_", " "), *counts, f"{covered:.1%}"])
    print_table("Related pairs", ["kind", *VERDICTS, "within two errors"], rows)


def tape(audio: str) -> None:
    warnings.simplefilter("ignore", SyncWarning)
    rows = []
    for name, reference, x, by_pulses in scenes.tapes(Path(audio)):
        ways = [estimate_sync(reference, x, track=track).apply(x) for track in (False, True)]
        rows.append([name, *(f"{scenes.coherence(reference, y):.3f}" for y in (*ways, by_pulses))])
    print_table("Coherence with the tape's input", ["take", "a line", "--track", "pulses"], rows)


def cost(minutes: str = "60") -> None:
    print(machine())
    short, long = float(minutes) / 10, float(minutes)
    cases = [(short, ""), (long, ""), (short, "--track")]
    with tempfile.TemporaryDirectory() as name:
        folders = {length: Path(tempfile.mkdtemp(dir=name)) for length in (short, long)}
        for length, folder in folders.items():
            make_takes(folder, length)
        rounds = [[run(folders[n], *flags.split()) for n, flags in cases] for _ in range(3)]
    best = map(min, zip(*rounds, strict=True))
    print_table(
        "Two takes of 24-bit stereo at 48 kHz, aligned and written; whole process, warm cache",
        ["minutes", "flags", "CPU, s", "MB", "drift's error, ppm"],
        [[f"{n:g}", flags, *result] for (n, flags), result in zip(cases, best, strict=True)],
    )


def make_takes(folder: Path, minutes: float) -> None:
    """Noise in bursts, which never repeats."""
    random, clock = np.random.default_rng(0), soxr.ResampleStream(1e6, 1e6 + LONG_PPM, 2)
    with (
        soundfile.SoundFile(folder / "reference.wav", "w", LONG_RATE, 2, "PCM_24") as reference,
        soundfile.SoundFile(folder / "take.wav", "w", LONG_RATE, 2, "PCM_24") as take,
    ):
        take.write(np.zeros((LONG_LATE, 2)))
        for _ in range(round(60 * minutes)):
            level = np.repeat(random.uniform(0, 0.5, 10) ** 3, LONG_RATE // 10)[:, None]
            second = (level * random.standard_normal((LONG_RATE, 2))).astype(np.float32)
            reference.write(second)
            take.write(clock.resample_chunk(second))


def run(folder: Path, *flags: str) -> tuple[float, int, str]:
    command = [*COMMAND, "align", "reference.wav", "take.wav", "out.wav"]
    (folder / "out.wav").unlink(missing_ok=True)
    with subprocess.Popen(
        [*command, "--json", *flags], cwd=folder, stdout=subprocess.PIPE
    ) as child:
        report = json.load(child.stdout)
        _, _, usage = os.wait4(child.pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return (
        usage.ru_utime + usage.ru_stime,
        round(megabytes),
        f"{report['drift_ppm'] - LONG_PPM:.6f}",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, sweep, hard, tape, cost)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        raise SystemExit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
