"""The CPU time of a command's first run, with an empty kernel cache, beside the last release's.

    python benchmarks/cold_start.py [ROUNDS]

It needs the repository's history, jackd and PortAudio.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from last_release import ROOT, environment_of, released
from timing import machine, print_table
from warm_start import cpu_seconds

sys.path.append(str(ROOT / "tests"))
from support.jack_rig import Server

COMMANDS = {
    "echo": "echo in.wav out.wav --force",
    "synth pluck": "synth pluck out.wav --note A4 --force",
    "live echo": "live echo --seconds 0.1",
}


def cold_seconds(command: str, environment: dict[str, str], folder: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return cpu_seconds(command, environment | {"NUMBA_CACHE_DIR": cache}, folder)


def main(rounds: int = 4) -> None:
    rows = []
    with Server() as server, tempfile.TemporaryDirectory() as folder:
        os.environ.update(server.environment)
        soundfile.write(Path(folder, "in.wav"), np.zeros((48_000, 2)), 48_000)
        with released() as release:
            for name, command in COMMANDS.items():
                times = [
                    [
                        cold_seconds(command, tree, folder)
                        for tree in (environment_of(ROOT), release)
                    ]
                    for _ in range(rounds)
                ]
                ours, theirs = map(min, zip(*times, strict=True))
                rows.append([f"`{name}`", ours, theirs, ours / theirs])
    print_table(machine(), ["Command", "CPU, s", "The last release, s", "Ratio"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
