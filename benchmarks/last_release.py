"""The last release as a peer, unpacked from the repository's history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "4f6ee17"
ROOT = Path(__file__).parents[1]
PYTHON = [sys.executable, "-P"]  # which imports nothing from the current folder


def environment_of(tree: Path) -> dict[str, str]:
    """The environment in which `PYTHON` imports the packages of this tree."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tree, tree / "kernels")))}


@contextmanager
def released() -> Iterator[dict[str, str]]:
    """The environment in which `PYTHON` imports the release."""
    archive = subprocess.check_output(["git", "archive", COMMIT, "fdfaudio", "kernels"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        # A cache of its own, since later versions clear the release's away.
        yield environment_of(Path(folder)) | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
