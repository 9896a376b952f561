"""What an editor sees of the package."""

import os
import subprocess
import sys

import pytest

from support import ROOT

PROGRAM = """
import fdfaudio as fdf
reveal_type(fdf.Echo(48000).process)
fdf.Ecko
"""


@pytest.mark.slow
def test_mypy_knows_signatures_and_misspelt_names():
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", "-c", PROGRAM],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ,
    )
    assert 'Revealed type is "def (x: ' in done.stdout, done.stdout + done.stderr
    assert 'Module has no attribute "Ecko"' in done.stdout
