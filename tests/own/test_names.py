"""No host takes a user's parameter, state or method for a hook of its own."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.instruments import Instrument, Score
from fdfaudio.live import Controller
from fdfaudio.plugin.description import Plugin
from support import invoke
from support.own_classes import RATE, defined, noise

# What the library's own processors, chains and commands call things.
NAMES = [
    *("length", "lead", "arrivals", "output_rate", "keeps_time_of_day", "only_copies"),
    *("wants_float64", "members", "kinds", "labels", "body", "like", "fit", "can_fit", "fitted"),
    *("model", "plot", "watch", "longest_s", "freeze"),
]
KNOBS = "".join(f'    {name} = fdf.Count("Any.", 2, 1, 9)\n' for name in NAMES)
TOTAL = " + ".join(f"self.{name}" for name in NAMES)
EFFECT = f"""
import fdfaudio as fdf
class Gain(fdf.Effect):
{KNOBS}
    send = fdf.Count("Any.", 1, 0, 9)
    seed = fdf.Count("Any.", 1, 0, 9)
    def tick(self, x):
        return x * ({TOTAL}) * self.send * self.seed / 64
"""
INSTRUMENT = f"""
import fdfaudio as fdf
class Level(fdf.instruments.Instrument):
{KNOBS}
    def tick(self, note):
        return ({TOTAL}) / 64
"""
Gain, Level = defined(EFFECT, "Gain"), defined(INSTRUMENT, "Level")
X, LEVEL = noise(600), 2 * len(NAMES) / 64


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gain.py").write_text(EFFECT)
    (tmp_path / "level.py").write_text(INSTRUMENT)
    soundfile.write("in.wav", X, RATE, "FLOAT")


def written(*arguments):
    result = invoke(*arguments)
    assert not result.exit_code, result.stderr
    y, rate = soundfile.read("out.wav", dtype="float32")
    assert rate == RATE
    return y


def test_an_effect_on_a_file():
    fdf.files.process("in.wav", "out.wav", Gain)
    assert_allclose(soundfile.read("out.wav")[0], LEVEL * X, atol=1e-7)


def test_an_effect_from_the_shell():
    y = written("gain.py", "in.wav", "out.wav", "--lead", 3, "--body", 5, "--seed", 2)
    assert_allclose(y, 2 * (LEVEL + 4 / 64) * X, atol=1e-7)


def test_an_effect_in_a_chain_and_its_preset():
    members = "gain.py", "--members", 4, "+", "gain.py"
    y = written("chain", "in.wav", "out.wav", "--save-preset", "two.toml", *members)
    assert_allclose(y, (LEVEL + 2 / 64) * LEVEL * X, atol=1e-7)
    chain = fdf.load_preset("two.toml", RATE, 2, "hinf16")
    assert [member.members for member in chain.members] == [4, 2]
    assert_array_equal(fdf.Chain(Gain(RATE, 2, members=4), Gain(RATE, 2)).process(X), y)


def test_an_instrument_from_the_shell_and_in_a_score():
    flags = "--note A4 --seconds 0.1 --bits float --volume 1 --body 4 --fitted 3 --like 1"
    y = written("synth", "level.py", "out.wav", *flags.split())
    assert_allclose(y[:4000], LEVEL + 2 / 64)
    assert Score.from_notes(["A4"], 1).frames(Level(RATE, release_s=2)) == 4 * RATE


@pytest.mark.parametrize("kind", [Gain, Level])
def test_a_preset_and_a_plugin(kind):
    fdf.save_preset(kind(RATE, body=7), "one.toml")
    plugin = Plugin.of(fdf.load_preset("one.toml", RATE, filter="hinf8"))
    assert (plugin.name, plugin.prototype().body) == (kind.__name__, 7)


def test_an_effect_with_a_send_knob_is_sent_no_notes():
    assert not Controller(Gain(RATE)).plays_notes
    assert Controller(fdf.Chain(Level(RATE), Gain(RATE))).plays_notes


def test_a_plain_object_needs_only_process_and_tail_frames():
    plain = SimpleNamespace(process=np.negative, tail_frames=0, fault="a", latency_frames=9)
    vars(plain).update(dict.fromkeys(NAMES, 9))
    fdf.files.process("in.wav", "out.wav", lambda *_: plain)
    assert_array_equal(soundfile.read("out.wav")[0], -X)


def test_a_part_may_have_a_ring_and_a_sample_rate_of_its_own():
    class Hold(parts.Part):
        _ring = parts.State([0.0, 0.0])
        sample_rate = 4

        def tick(self, x):
            self._ring[0] += x / self.sample_rate
            return self._ring[0]

    class Sum(fdf.Effect):
        hold = Hold()

        def tick(self, x):
            return self.hold.tick(x)

    assert Sum(RATE).process(np.ones(3)).tolist() == [0.25, 0.5, 0.75]


def helper(self):
    return 0.0


@pytest.mark.parametrize(
    ("base", "name", "member"),
    [
        (fdf.Effect, "update", helper),
        (fdf.Effect, "reset", helper),
        (fdf.Effect, "_speakers", helper),
        (fdf.Effect, "fault", property(helper)),
        (fdf.Effect, "find", staticmethod(helper)),
        (fdf.Effect, "channels", 2),
        (fdf.Effect, "sample_rate", 44100),
        (fdf.Effect, "filter", fdf.Choice("Which.", "low", ["low", "high"])),
        (Instrument, "glide", helper),
        (Instrument, "_period", helper),
    ],
)
def test_a_member_that_would_replace_a_hook_is_refused(base, name, member):
    with pytest.raises(TypeError, match=rf"Own\.{name} needs another name"):
        type("Own", (base,), {"tick": helper, name: member})
    with pytest.raises(TypeError, match=rf"Mixin\.{name} needs another name"):
        type("Own", (type("Mixin", (), {name: member}), base), {"tick": helper})


@pytest.mark.parametrize(("base", "name"), [(Instrument, "volume"), (fdf.Echo, "feedback")])
def test_a_constant_cannot_hide_a_parameter(base, name):
    with pytest.raises(TypeError, match=rf"Own\.{name} needs another name: a parameter has"):
        type("Own", (base,), {name: 0.5})


@pytest.mark.parametrize("name", ["bpm", "time_note"])
def test_a_synced_time_needs_its_names(name):
    members = {"time_ms": fdf.Synced("A time.", 1.0, 0, 9), name: parts.State(0.0)}
    with pytest.raises(TypeError, match=rf"Own\.{name} needs another name: time_ms takes it"):
        type("Own", (fdf.Effect,), members)


def test_a_hook_may_be_extended():
    class Counted(Gain):
        _resets = 0

        def reset(self):
            super().reset()
            self._resets += 1

    (counted := Counted(RATE)).reset()
    assert counted._resets == 1
