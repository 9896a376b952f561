"""The CPU time of a command on a short file, with its kernels cached, beside the last release's.

    python benchmarks/warm_start.py [ROUNDS]

It needs the repository's history.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from last_release import PYTHON, ROOT, environment_of, released
from timing import machine, print_table

COMMANDS = {
    "echo": "echo in.wav out.wav --force",
    "delay": "delay in.wav out.wav --time 1.5smp --force",
    "resample": "resample in.wav out.wav --rate 44100 --force",
    "synth pluck": "synth pluck out.wav --note A4 --force",
    "presets": "presets",
    "--help": "--help",
}


def cpu_seconds(command: str, environment: dict[str, str], folder: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [*PYTHON, "-m", "fdfaudio", *command.split()],
        env=environment,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(rounds: int = 10) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, released() as release:
        soundfile.write(Path(folder, "in.wav"), np.zeros((48_000, 2)), 48_000)
        for name, command in COMMANDS.items():
            times = [
                [cpu_seconds(command, tree, folder) for tree in (environment_of(ROOT), release)]
                for _ in range(1 + rounds)  # of which the first fills the caches
            ]
            ours, theirs = map(min, zip(*times, strict=True))
            rows.append([f"`{name}`", ours, theirs, ours / theirs])
    print_table(machine(), ["Command", "CPU, s", "The last release, s", "Ratio"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
