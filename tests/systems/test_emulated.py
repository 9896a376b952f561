"""The library on Windows, under wine, and on ARM Linux, under qemu."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support import ROOT, missing, require
from support.wine_rig import windows
from systems import render

pytestmark = pytest.mark.slow
X = np.random.default_rng(0).uniform(-0.5, 0.5, (24000, 2)).astype(np.float32)
# .ci/run puts it here.
ARM_PYTHON = Path(os.environ.get("FDFAUDIO_ARM_PYTHON", ROOT / ".venv" / "arm"))
ON_WINDOWS = [
    "systems/test_shell.py",
    "systems/windows_only.py",
    "cli/test_coding.py",
    "files/test_reader.py::test_reads_what_libsndfile_writes",
    "files/test_reader.py::test_a_truncated_file_is_read_as_far_as_it_goes",
    "files/test_writer.py::test_an_interruption_leaves_the_old_file_and_no_other",
    "common/test_atomic.py",
]


def assert_renders_the_same(folder, system):
    with np.load(folder / "y.npz") as there:
        assert there["system"] == system
        for name, here in render.render(X).items():
            assert abs(here).max() > 0.1
            assert_array_equal(there[name], here, name)


def test_on_windows(tmp_path):
    np.save(tmp_path / "x.npy", X)
    tests = [f"Z:{ROOT}/tests/{name}" for name in ON_WINDOWS]
    with windows(tmp_path) as run:
        run(f"Z:{render.__file__}")
        assert_renders_the_same(tmp_path, "win32 AMD64")
        options = [
            "-q",
            "-p",
            "no:cacheprovider",
            "-m",
            "not slow",
            "-o",
            "faulthandler_timeout=200",
        ]
        print(run("-m", "pytest", *options, *tests))


def test_on_arm(tmp_path):
    require("qemu-aarch64")
    if not (python := ARM_PYTHON / "bin" / "python").exists():
        missing("an ARM Python")
    np.save(tmp_path / "x.npy", X)
    emulator = ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", "/usr/aarch64-linux-gnu"]
    environment = os.environ | {"PYTHONPATH": f"{ROOT}:{ROOT}/kernels:{ROOT}/tests"}
    subprocess.run([*emulator, python, render.__file__], cwd=tmp_path, env=environment, check=True)
    assert_renders_the_same(tmp_path, "linux aarch64")
