"""The CPU time of a command's first run, with an empty kernel cache, beside the last release's.

    python benchmarks/cold_start.py [ROUNDS]

It needs the repository's history, jackd and PortAudio.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from last_release import PYTHON, ROOT, environment_of, released
from timing import machine, print_table

sys.path.append(str(ROOT / "tests"))
from jack_rig import Server

COMMANDS = {
    "echo": "echo in.wav out.wav --force",
    "synth pluck": "synth pluck out.wav --note A4 --force",
    "live echo": "live echo --seconds 0.1",
}


def cpu_seconds(command: str, environment: dict[str, str], folder: str) -> float:
    """One run, whose kernel cache starts empty."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as cache:
        subprocess.run(
            [*PYTHON, "-m", "fdfaudio", *command.split()],
            env=environment | {"NUMBA_CACHE_DIR": cache},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
        )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(rounds: int = 4) -> None:
    rows = []
    with Server() as server, tempfile.TemporaryDirectory() as folder:
        os.environ.update(server.environment)
        soundfile.write(Path(folder, "in.wav"), np.zeros((48_000, 2)), 48_000)
        with released() as release:
            for name, command in COMMANDS.items():
                times = [
                    [cpu_seconds(command, tree, folder) for tree in (environment_of(ROOT), release)]
                    for _ in range(rounds)
                ]
                ours, theirs = map(min, zip(*times, strict=True))
                rows.append([f"`{name}`", ours, theirs, ours / theirs])
    print_table(machine(), ["Command", "CPU, s", "The last release, s", "Ratio"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
