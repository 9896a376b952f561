"""A class with awkward names and text gives the same samples through every front end."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdfaudio as fdf
from plugin.conftest import toolchain, vst3_program  # noqa: F401
from support import front_ends, invoke
from support.front_ends import INPUT, Subject

pytestmark = pytest.mark.slow

# Names of the commands' flags, of presets' keys, of plugins' ports and of C, in several alphabets.
NUMBERS = [
    *("bits", "quality", "peak_db", "tail", "format", "force", "preset", "help", "record", "note"),
    *("version", "description", "effect", "chain", "enabled", "latency", "input_left", "events"),
    *("default", "Q", "q", "roomSize", "stärke", "глубина", "length", "lead"),
]
KNOBS = "".join(f"    {name} = fdf.Number(TEXT, 0.0, 0, 64)\n" for name in NUMBERS)
# Each has a weight of its own, so that no two can change places unnoticed.
TOTAL = " + ".join(f"{place} * self.{name}" for place, name in enumerate(NUMBERS, 1))
BODY = f'''
    """A 1/4" tape \\\\ réverb, <b> & */ what??! 🎸 %s {{0}}"""

{KNOBS}
    width = fdf.Choice(TEXT, "Sine", ["Sine", '1/2"', "a\\\\b", "90°", "what??!", "🎸", "µs"])
    steps = fdf.Choice(TEXT, 1, [1, 2, 4])
    no_mute = fdf.Switch(TEXT)
    mute = fdf.Switch(TEXT)

    def level(self):
        return ({TOTAL}) / 8192 + self.width / 16 + self.steps / 64 + self.no_mute / 4 - self.mute
'''
HEAD = """import fdfaudio as fdf
TEXT = 'The "loop" \\\\ in µs?\\nOr 90° ??/ %n'
"""
EFFECT = f"""{HEAD}class Эхо(fdf.Effect):{BODY}
    def tick(self, x):
        return x * self.level()
"""
INSTRUMENT = f"""{HEAD}class Écho(fdf.instruments.Instrument):{BODY}
    def tick(self, note):
        return self.level() * (note.age % 100) / 100
"""
SETTINGS = {name: float(place) for place, name in enumerate(NUMBERS, 1)}
FLAGS = [f"--set-{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
SETTINGS |= {"width": "µs", "steps": 4, "no_mute": True}
FLAGS += ["--width", "µs", "--steps", 4, "--set-no-mute"]
LEVEL = sum(place**2 for place in range(1, len(NUMBERS) + 1)) / 8192 + 6 / 16 + 2 / 64 + 1 / 4


@pytest.fixture(scope="module", params=[EFFECT, INSTRUMENT], ids=["effect", "instrument"])
def subject(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "mein écho.py"
    path.write_text(request.param, "utf-8")
    return Subject(str(path), SETTINGS, FLAGS)


@pytest.fixture(scope="module")
def bundles(subject, toolchain):  # noqa: F811
    folder = Path(subject.name).parent
    for bundle in fdf.plugin.build(effects=[subject.name]):
        bundle.write(folder / bundle.format.name)
    return folder


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_has_every_setting(y, subject):
    if subject.has_input:
        expected = INPUT * LEVEL
    else:
        ramp = np.arange(len(INPUT)) % 100 / 100 * LEVEL * subject.new().volume
        expected = ramp[:, None] * front_ends.python(subject)[99] / ramp[99]  # as the key is panned
        assert np.hypot(*expected[99]) == pytest.approx(np.sqrt(2) * ramp[99], rel=1e-3)
    assert_allclose(y, expected[:, : y.shape[1]], atol=2e-6)


@pytest.mark.parametrize("front_end", ["python", "file", "pipe", "chain", "preset", "on_jack"])
def test_python_and_the_command_line(subject, front_end):
    assert_has_every_setting(getattr(front_ends, front_end)(subject), subject)


@pytest.mark.parametrize("subject", [EFFECT], ids=["effect"], indirect=True)
def test_a_batch(subject):
    assert_has_every_setting(front_ends.batch(subject), subject)


def test_lv2(subject, bundles):
    assert_has_every_setting(front_ends.lv2(subject, bundles), subject)


def test_vst3(subject, bundles, vst3_program):  # noqa: F811
    assert_has_every_setting(front_ends.vst3(subject, bundles, vst3_program), subject)


def test_the_checker_agrees(subject):
    result = invoke("check", subject.name)
    assert "passes all" in result.stdout, result.stderr
