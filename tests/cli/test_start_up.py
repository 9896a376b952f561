"""A command waits for no processor but its own."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fdfaudio import files, registry

HOMES = {name: path.partition(":")[0] for name, path in registry.PROCESSORS.items()}
LISTING = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from fdfaudio.cli import main
main()
"""


def imported_by(command, folder):
    arguments = [sys.executable, "-c", LISTING, *command.split()]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=True)
    return set(done.stderr.split())


@pytest.mark.parametrize("command", ["--version", "presets", "presets dub"])
def test_what_plays_nothing_imports_no_processor(tmp_path, command):
    loaded = imported_by(command, tmp_path)
    assert "click" in loaded and not loaded & {"numba", *HOMES.values()}


@pytest.mark.parametrize(
    ("name", "command"),
    [("echo", "echo in.wav out.wav --preset dub"), ("reed", "synth reed --help")],
)
def test_a_command_imports_only_the_processor_that_it_plays(tmp_path, name, command):
    files.write(tmp_path / "in.wav", np.zeros(9), 8000)
    loaded = imported_by(command, tmp_path)
    assert loaded & {*HOMES.values(), "mutagen", "fdfaudio.files.curves"} == {HOMES[name]}


@pytest.mark.parametrize(("given", "seen"), [({}, "20"), ({"OPENBLAS_THREAD_TIMEOUT": "8"}, "8")])
def test_blas_is_told_not_to_spin_before_numpy_loads_it(given, seen):
    spy = "lambda event, args: event == 'import' and args[0] == 'numpy' and print(os.getenv(NAME))"
    program = f"import os, sys; NAME = 'OPENBLAS_THREAD_TIMEOUT'; sys.addaudithook({spy}){LISTING}"
    others = {name: value for name, value in os.environ.items() if "OPENBLAS" not in name}
    arguments = [sys.executable, "-c", program, "echo", "--help"]
    assert subprocess.check_output(arguments, env=others | given, text=True).split()[0] == seen
