"""The rules that keep the packages small, quick to start and fit for real time."""

import ast
import subprocess
import sys
import tracemalloc

import numba
import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.effects import EFFECTS
from fdfkernels.jit import kernel
from support import ROOT

# A module may import from its own layer and from those after it. All the rest is the last layer.
LAYERS = [
    {"__main__", "cli"},
    {"live", "plugin", "design"},
    {"files", "alignment", "presets"},
    {"effects", "instruments"},
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer(name):
    return next((n for n, names in enumerate(LAYERS) if name in names), len(LAYERS))


def test_imports_point_one_way():
    for path in ROOT.glob("kernels/**/*.py"):
        assert all(name[0] != "fdfaudio" for name in imports(path)), path
    for path in ROOT.glob("fdfaudio/**/*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for other in {name[1] for name in imports(path) if name[0] == "fdfaudio" and name[1:]}:
            assert layer(other) >= layer(own), f"{path} imports {other}"
            assert other != "design" or own in ("cli", "design"), f"{path} imports the designer"


@pytest.mark.parametrize(
    "arguments", [["--help"], ["echo", "--help"], ["live", "pluck", "--help"], ["design", "-h"]]
)
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fdfaudio", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "sounddevice"}


def test_a_kernel_that_allocates_does_not_compile():
    def allocates(frames):
        return len(np.empty(frames))

    assert numba.njit(allocates)(8) == 8
    with pytest.raises(numba.TypingError):
        kernel(allocates)(8)


@pytest.mark.parametrize("kind", EFFECTS.values())
def test_processing_in_place_takes_no_memory_for_audio(kind):
    effect, x = kind(48_000, 2), np.zeros((100_000, 2), np.float32)
    effect.process(x, out=x)
    tracemalloc.start()
    effect.process(x, out=x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000


def test_every_public_name_loads():
    assert all(callable(getattr(fdf, name)) for name in fdf.__all__)
