"""The CPU time of a command on one second of audio, with an empty kernel cache and with a full one.

    python benchmarks/start_up.py [ROUNDS]

It needs jackd and PortAudio.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from support import COMMAND
from support.jack_rig import Server
from support.own_classes import COMB
from timing import machine, print_table

COMMANDS = {
    "echo": "echo in.wav out.wav --force",
    "tape": "tape in.wav out.wav --force",
    "comb.py": "comb.py in.wav out.wav --force",
    "delay": "delay in.wav out.wav --time 1.5smp --force",
    "resample": "resample in.wav out.wav --rate 44100 --force",
    "synth pluck": "synth pluck out.wav --note A4 --force",
    "live echo": "live echo --seconds 0.1",
}
IMPORTS = [sys.executable, "-c", "import numpy, soundfile, click"]


def cpu_seconds(command: list[str], environment: dict[str, str], folder: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    quiet = {"stdin": subprocess.DEVNULL, "capture_output": True}
    subprocess.run(command, env=environment, cwd=folder, check=True, **quiet)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(rounds: int = 3) -> None:
    times: dict[str, list[list[float]]] = {name: [] for name in COMMANDS}
    with Server() as server, tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "in.wav"), np.zeros((48_000, 2)), 48_000)
        Path(folder, "comb.py").write_text(COMB)
        for _ in range(rounds):
            for name, line in COMMANDS.items():
                with tempfile.TemporaryDirectory() as cache:
                    environment = server.environment | {"NUMBA_CACHE_DIR": cache}
                    runs = [*[[*COMMAND, *line.split()]] * 2, IMPORTS]
                    times[name].append([cpu_seconds(run, environment, folder) for run in runs])
    best = {name: np.min(each, axis=0).tolist() for name, each in times.items()}
    imports = min(each[2] for each in best.values())
    rows = [
        [f"`{name}`", first, later, later / imports] for name, (first, later, _) in best.items()
    ]
    print_table(machine(), ["", "first run, s", "later runs, s", "× those imports"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
