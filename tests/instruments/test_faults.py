"""A render that was silenced by a fault is an error, and never a result."""

import pytest

import fdfaudio as fdf
from fdfaudio.core.source_file import SourceFile
from fdfaudio.instruments import Pluck, Score
from support import invoke

pytestmark = pytest.mark.slow

HIGH_NOTES_FAIL = """
import math
import fdfaudio as fdf
class Organ(fdf.instruments.Instrument):
    stops = fdf.parts.State([0.5] * 8)
    def tick(self, note):
        return self.stops[int(note.frequency_hz / 50)] * math.sin(note.age / 10)
"""
LOUD_NOTES_FAIL = """
import fdfaudio as fdf
class Root(fdf.Effect):
    def tick(self, x):
        return (1e-6 - x * x) ** 0.5
"""


@pytest.fixture
def sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "organ.py").write_text(HIGH_NOTES_FAIL)
    (tmp_path / "root.py").write_text(LOUD_NOTES_FAIL)
    return tmp_path


@pytest.mark.parametrize(
    ("what", "members", "cause"),
    [
        ("organ.py", "", "Organ was silenced at 2.0"),
        ("chain", "organ.py + echo", "Organ was silenced at 2.0"),
        ("chain", "pluck + root.py + echo", "Root was silenced at 0.0"),
    ],
)
def test_synth_fails_and_writes_nothing(what, members, cause, sources):
    (sources / "old.wav").write_text("precious")
    for name in ("new.wav", "old.wav"):
        flags = ["--note", "C4 A4", "--force", "--save-preset", "kept.toml"]
        result = invoke("synth", what, name, *flags, *members.split())
        assert result.exit_code == 1
        assert result.stderr.startswith("Error: ") and result.stderr.count(cause) == 1
    assert {path.name for path in sources.glob("*.*")} == {"organ.py", "root.py", "old.wav"}
    assert (sources / "old.wav").read_text() == "precious"


@pytest.mark.filterwarnings("error")
def test_rendering_raises_and_the_instrument_still_plays(sources):
    organ, root = (SourceFile.named(name).load()(8000) for name in ("organ.py", "root.py"))
    for player in (organ, fdf.Chain(organ, fdf.Echo(8000)), fdf.Chain(Pluck(8000), root)):
        with pytest.raises(fdf.FdfError, match="was silenced"):
            player.render("A4", 0.1)
        with pytest.raises(fdf.FdfError, match="was silenced"):
            Score.from_notes(["C4", "A4"], 0.1).render(player)
    assert organ.render("C4", 0.1).any()
