"""Run fdfaudio from a checkout, with nothing installed but Python.

    python3 run.py demo     or any other command of fdfaudio
    python3 run.py test     the tests; further arguments go to pytest, such as -m slow

The first run sets up a virtual environment in .venv, and touches no other Python.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def succeeds(*command: object) -> bool:
    return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0


def pip() -> list:
    """The command that installs into .venv. Debian's Python comes without ensurepip."""
    if succeeds(PYTHON, "-m", "pip", "--version") or succeeds(PYTHON, "-m", "ensurepip"):
        return [PYTHON, "-m", "pip"]
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", PYTHON]
    sys.exit("This Python has no pip. On Debian or Ubuntu: sudo apt install python3-venv")


def install(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}, which takes a minute or two", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(VENV, symlinks=os.name != "nt")
    options = ["--quiet", "--disable-pip-version-check", "--editable", f".{extras}"]
    if subprocess.run([*pip(), "install", *options], cwd=ROOT).returncode:
        sys.exit("The installation failed: pip's message is above.")
    stamp.write_text(wanted)


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"fdfaudio needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if arguments[:1] == ["test"]:
        install("[dev]")
        os.chdir(ROOT)
        command = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
        command += ["-m", "not slow"]
        command += arguments[1:]
    else:
        install("")
        command = ["fdfaudio", *arguments]
    command = [str(PYTHON), "-m", *command]
    if os.name == "nt":
        signal.signal(signal.SIGINT, lambda *_: None)  # the command hears Ctrl-C too, and answers
        sys.exit(subprocess.run(command).returncode)
    os.execv(PYTHON, command)  # so that signals reach the command itself


if __name__ == "__main__":
    main(sys.argv[1:])
