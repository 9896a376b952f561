"""The file commands as whole processes: time beside SoX and FFmpeg, and peak memory.

Needs sox and ffmpeg, a POSIX system, and 4 GB of room in the temporary folder.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_times, machine, print_table

FDFAUDIO = f"{shlex.quote(sys.executable)} -m fdfaudio"
# The same flanger from each: 1 to 4 ms, a triangle at 0.25 Hz, half fed back, linear interpolation.
FLANGERS = {
    "fdfaudio flanger": f"{FDFAUDIO} flanger in.wav out.wav --filter closed-form",
    "SoX flanger": "sox in.wav out.wav flanger 1 3 50 100 0.25 triangle 25 linear",
    "FFmpeg flanger": "ffmpeg -v error -i in.wav -c:a pcm_s24le "
    "-af flanger=1:3:50:100:0.25:triangular:25:linear out.wav",
}
OTHERS = {
    "SoX flanger, its defaults": "sox in.wav out.wav flanger",
    "fdfaudio delay, transparent": f"{FDFAUDIO} delay in.wav out.wav --time 10.25smp",
}


def run(command: str, folder: Path) -> float:
    """Run a command with its output removed first, and return its peak memory in MB."""
    (folder / "out.wav").unlink(missing_ok=True)
    # A warm cache includes Python's bytecode, which some installers leave out.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen(shlex.split(command), cwd=folder, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def make_input(minutes: int, folder: Path) -> None:
    noise = f"synth 10 pinknoise pinknoise vol 0.4 repeat {6 * minutes - 1}"
    run(f"sox -R -r 48000 -c 2 -n -b 24 in.wav {noise}", folder)


def main() -> None:
    print(machine())
    commands = FLANGERS | OTHERS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make_input(10, folder)
        seconds = best_times({n: partial(run, c, folder) for n, c in commands.items()}, rounds=2)
        print_table(
            "Ten minutes of 24-bit stereo WAV at 48 kHz, whole process, warm cache",
            ["command", "seconds", "time / SoX flanger's"],
            [[name, time, time / seconds["SoX flanger"]] for name, time in seconds.items()],
        )
        rows = []
        for minutes in (10, 100):
            make_input(minutes, folder)
            rows.append([minutes, round(run(commands["fdfaudio flanger"], folder))])
        print_table("Peak memory of fdfaudio flanger", ["minutes", "MB"], rows)


if __name__ == "__main__":
    main()
