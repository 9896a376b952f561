"""The rules that keep the packages small, quick to start and fit for real time."""

import ast
import subprocess
import sys
from functools import partial
from graphlib import TopologicalSorter
from inspect import ismodule

import numba
import numpy as np
import pytest

import fdfaudio as fdf
from fdfkernels.numba_tools.jit import kernel
from support import ROOT

# In each of these packages, a room may import from its own layer and from those after it.
# What is not named lies in the layer marked REST.
REST = "*"
LAYERS = {
    "fdfaudio": [
        {"__main__", "cli"},
        {"live", "plugin", "editor", "design", "testing", "warm_up"},
        {"files", "alignment", "presets"},
        {"effects", "instruments", "resampling", "shift"},
        {REST},
        {"compat"},
        {"common"},
        {"errors"},
    ],
    "fdfaudio.files": [
        {REST},
        {"containers", "codecs", "tags", "curves"},
        {"info", "metadata", "layouts"},
    ],
    "fdfkernels": [{"hosts"}, {"processors"}, {REST}, {"compiler"}],
}


def modules(folder, pattern):
    """The path of each module, by its name."""
    paths = {".".join(p.relative_to(folder).with_suffix("").parts): p for p in folder.glob(pattern)}
    return {name.removesuffix(".__init__"): path for name, path in paths.items()}


SOURCE = modules(ROOT, "fdfaudio/**/*.py") | modules(ROOT / "kernels", "fdfkernels/**/*.py")


def imports(path, known):
    """The known modules that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in known)
        elif isinstance(node, ast.ImportFrom) and node.module in known:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in known else node.module for name in names)


def room(module, package):
    return module.removeprefix(f"{package}.").partition(".")[0]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    depths = {name: n for n, names in enumerate(LAYERS[package]) for name in names}
    inside = {name: path for name, path in SOURCE.items() if name.startswith(f"{package}.")}
    depth = {name: depths.get(room(name, package), depths[REST]) for name in inside}
    for name, path in inside.items():
        for other in imports(path, inside):
            assert depth[other] >= depth[name], f"{name} imports {other}"


def test_kernels_stand_alone_and_nothing_that_plays_imports_the_designer():
    for name, path in SOURCE.items():
        for other in imports(path, SOURCE):
            assert name.startswith("fdfaudio") or other.startswith("fdfkernels"), name
            if room(other, "fdfaudio") == "design":
                assert room(name, "fdfaudio") in ("cli", "design"), f"{name} imports the designer"


@pytest.mark.parametrize("known", [SOURCE, modules(ROOT / "benchmarks", "*.py")])
def test_no_imports_go_round_in_a_circle(known):
    graph = {name: set(imports(path, known)) for name, path in known.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(known)  # or else a CycleError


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


def test_every_public_name_loads():
    assert all(callable(it) or ismodule(it) for it in map(partial(getattr, fdf), fdf.__all__))


def test_kernels_import_by_full_names_which_the_store_follows():
    for name, path in SOURCE.items():
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        assert not any(isinstance(n, ast.ImportFrom) and n.level for n in nodes), name
