import os

import pytest

from support import run


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "latin-1", "shift_jis"])
def test_help_is_readable_in_any_encoding(encoding):
    done = run("design", "-h", env=os.environ | {"PYTHONIOENCODING": encoding}, encoding=encoding)
    assert done.returncode == 0
    assert "Hinf-optimal" in done.stdout or "H∞-optimal" in done.stdout
    assert "\\u" not in done.stdout


def test_a_result_and_a_name_reach_a_console_that_lacks_their_letters(tmp_path):
    western = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    done = run("design", "--delay", "1.5", "--taps", "4", **western)
    assert done.returncode == 0 and "\\u" not in done.stdout + done.stderr
    done = run("echo", tmp_path / "эхо.wav", tmp_path / "out.wav", **western)
    assert done.returncode != 0 and r"\u044d\u0445\u043e.wav" in done.stderr
