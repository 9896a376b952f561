"""What an editor sees of the package."""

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
def test_mypy_knows_signatures_and_misspelt_names(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert 'Revealed type is "def (x: ' in done.stdout, done.stdout + done.stderr
    assert 'Module has no attribute "Ecko"' in done.stdout
