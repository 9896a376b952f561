"""A user's names and options in flags, presets, chains and pickles."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.cli import main
from fdfaudio.cli.shared.options import typed_settings
from fdfaudio.instruments import Instrument, Pluck
from fdfaudio.live.inlet import Inlet
from support import invoke
from support.own_classes import RATE, defined, noise

NUMBERS = [
    *("bits", "quality", "peak_db", "tail", "seed", "help", "preset", "force", "mute", "no_x"),
    *("time_ms", "time_s", "time", "Q", "q", "roomSize", "set_bits", "durée", "Filter"),
    *("version", "description", "effect", "instrument", "chain", "Class", "Parameters"),
]
KNOBS = "".join(f'    {name} = fdf.Number("Any.", 0.0, 0, 99)\n' for name in NUMBERS)
SOURCE = f"""
import fdfaudio as fdf
class Awkward(fdf.Effect):
{KNOBS}
    x = fdf.Switch("Any.")
    shape = fdf.Choice("Any.", "Sine", ["Sine", "SINE", "µs", "½", None, (1, 2)])
    times = fdf.Choice("Any.", 1, [1, 2, 4])
    def tick(self, x):
        return x * (self.bits + self.Q + self.times) / 16
"""
Awkward = defined(SOURCE, "Awkward")
VALUES = {name: n + 1 for n, name in enumerate(NUMBERS)} | {"x": True, "shape": "µs", "times": 4}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("awkward.py").write_text(SOURCE, encoding="utf-8")


def effect(name, base=fdf.Effect, **members):
    return type(name, (base,), {"tick": lambda self, x: x, "__module__": __name__} | members)


def number(high=9):
    return fdf.Number("Any.", 1.0, 0, high)


@pytest.mark.parametrize("group", [main, main.get_command(None, "live")])
def test_each_parameter_has_a_flag_of_its_own(group):
    command = group.get_command(None, "awkward.py")
    flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
    assert len(flags) == len({*flags}) and "--help" not in flags
    assert {"--Q", "--q", "--roomSize", "--time", "--time-ms", "--time-s", "--no-x"} <= {*flags}
    for which in (0, -1):
        words = ["in.wav", "out.wav"] * (group is main)
        for name, value in VALUES.items():
            flag = next(p for p in command.params if p.name == f"parameter_{name}").opts[which]
            words += [flag] if value is True else [flag, str(value)]
        options = command.make_context("awkward", words).params
        assert typed_settings(Awkward, RATE, options) == VALUES
        assert not typed_settings(Inlet, RATE, options) and not options["preset"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "awkward.py in.wav out.wav --set-bits 3 --Q 2 --times 4 --bits 24",
        "chain in.wav out.wav --bits 24 awkward.py --bits 3 --Q 2 --times 4",
        "chain in.wav out.wav --bits 24 --awkward-Q 2 awkward.py --set-bits 3 --times 4",
    ],
)
def test_a_command_keeps_its_own_flags(words):
    soundfile.write("in.wav", x := noise(500) / 8, RATE, "FLOAT")
    assert not invoke(*words.split()).exit_code
    assert soundfile.info("out.wav").subtype == "PCM_24"
    assert_allclose(soundfile.read("out.wav")[0], x * 7 / 16, atol=1e-6)


@pytest.mark.parametrize("shape", Awkward.shape.options)
def test_a_preset_keeps_any_name_and_option(shape):
    own = Awkward(RATE, **VALUES | {"shape": shape})
    for processor in (own, fdf.Chain(fdf.Echo(RATE), own)):
        fdf.save_preset(processor, "p.toml")
        again = fdf.load_preset("p.toml", RATE)
        assert type(again) is type(processor) and again.settings == processor.settings


def test_letter_case_matters_only_where_it_tells_two_apart():
    assert Awkward.setting("ROOMSIZE", "2", RATE) == ("roomSize", 2)
    assert Awkward.setting("shape", "μS", RATE) == ("shape", "µs")
    assert Awkward.setting("times", "2.0", RATE) == ("times", 2)
    with pytest.raises(ValueError, match="one of Sine, SINE"):
        Awkward.setting("shape", "sine", RATE)
    with pytest.raises(ValueError, match="may be time_ms or time_s"):
        effect("Two", time_ms=number(), time_s=number()).find("time")


@pytest.mark.parametrize(("base", "name"), [(Instrument, "seed"), (fdf.Effect, "self")])
def test_a_parameter_cannot_be_a_keyword_of_the_constructor(base, name):
    with pytest.raises(TypeError, match=f"{name} needs another name"):
        effect("Own", base, **{name: number()})


def test_one_declaration_may_serve_under_two_names():
    both = effect("Both", left=(shared := number()), right=shared)(RATE, left=2, right=3)
    assert (both.left, both.right) == (2, 3)


@pytest.mark.parametrize(
    ("declare", "said"),
    [
        (lambda: fdf.Number("", 0, 0, 1, count=10**6), "count must be from 0 to 1024"),
        (lambda: fdf.Synced("", 0, 0, 1, count=-1), "count must be from 0"),
        (lambda: fdf.Choice("", 0, range(10**12)), "1 to 4096 options"),
        (lambda: fdf.Choice("", 0, []), "1 to 4096 options"),
        (lambda: fdf.Choice("", 1, [1, "1"]), "written alike"),
        (lambda: fdf.Choice("", "a", {"a": "b"}), "must be a number"),
        (lambda: fdf.Number("", 0, 1, 0), "low must be"),
        (lambda: fdf.Number("", 0, 0, 1, taper=0), "taper must be"),
        (lambda: fdf.Number("", 0, 0, 1, smoothing_ms=np.nan), "smoothing_ms must be"),
        (lambda: effect("A", a=fdf.Number("", 0, 0, 1, count=2), a_2=number()), "a takes it"),
        (lambda: fdf.Chain.of([fdf.Echo] * 257), "256 members"),
        (lambda: fdf.Echo(RATE, mix=10**400), "mix must be from 0 to 1"),
    ],
)
def test_what_is_past_a_limit(declare, said):
    with pytest.raises((ValueError, TypeError), match=said):
        declare()


@pytest.mark.parametrize(
    ("kinds", "labels"),
    [
        ([fdf.Echo, fdf.Echo, effect("Echo2", feedback=number())], "echo echo2 echo22"),
        ([fdf.Echo, fdf.Echo, effect("Echo2"), effect("Echo22")], "echo echo2 echo23 echo22"),
        ([effect("Sample", rate=number())], "sample2"),
        ([effect("Sample", size=number())], "sample"),
        ([effect("A", b_c=number()), effect("A_b", c=number())], "a a_b2"),
        ([effect("A", c=number()), effect("A_b", c=number())], "a a_b"),
        ([Pluck, effect("Note", on=number())], "pluck note2"),
        ([effect("Эхо", mix=number()), effect("Хор", mix=number())], "эхо хор"),
    ],
)
def test_each_member_has_names_of_its_own(kinds, labels):
    kind = fdf.Chain.of(kinds)
    assert kind.labels == tuple(labels.split())
    for place, (member, label) in enumerate(zip(kinds, kind.labels, strict=True)):
        name = next(n for n, p in member.parameters.items() if isinstance(p, fdf.Number))
        value = member.parameters[name].from_knob(0.3)
        expected = [each.defaults() for each in kinds]
        expected[place][name] = value
        setattr(turned := kind(RATE), f"{label}_{name}", value)
        for chain in (turned, kind(RATE, **{f"{label}_{name}": value})):
            assert [each.settings for each in chain.members] == expected


@pytest.mark.parametrize(
    "kind", [effect("Echo"), effect("Tape", fdf.Tape), type("Longer", (fdf.Echo,), {})]
)
def test_a_preset_of_a_users_class_never_plays_a_shipped_one(kind):
    for processor in (fdf.Chain(kind(RATE), fdf.Echo(RATE)), kind(RATE)):
        fdf.save_preset(processor, "p.toml")
        assert type(fdf.load_preset("p.toml", RATE)) is type(processor)
    soundfile.write("in.wav", noise(50), RATE)
    shipped = "tape" if issubclass(kind, fdf.Tape) else "echo"
    assert "name its file" in invoke(shipped, "in.wav", "out.wav", "--preset", "p.toml").stderr


def test_a_version_1_preset_of_a_users_class_is_told_by_its_parameters():
    kind = effect("Vibrato", mix=number())
    text = 'version = 1\neffect = "vibrato"\nmix = 1\n'
    Path("p.toml").write_text(f"{text}bypass = false\noutput_gain_db = 0")
    assert type(fdf.load_preset("p.toml", RATE)) is kind
    Path("p.toml").write_text(text)
    assert type(fdf.load_preset("p.toml", RATE)) is fdf.Vibrato


def test_a_preset_asks_for_a_class_that_is_not_loaded():
    Path("p.toml").write_text('effect = "doppler"\nclass = "mine.py:Doppler"\n')
    with pytest.raises(ValueError, match=r"mine\.py:Doppler, which is not loaded.*name its file"):
        fdf.load_preset("p.toml", RATE)


def reopened(processor, kind):
    (later := object.__new__(kind)).__setstate__(
        pickle.loads(pickle.dumps(processor.__getstate__()))
    )
    return later


SHAPER = """
import fdfaudio as fdf
class Shaper(fdf.Effect):
    shape = fdf.Choice("Any.", "a", {})
    def tick(self, x):
        return x * (self.shape == {})
"""


@pytest.mark.slow
def test_a_pickle_holds_an_option_by_its_name():
    (old := defined(SHAPER.format([*"abc"], 2), "Shaper")(RATE, shape="c")).process(
        x := noise(99, 1)
    )
    new = reopened(old, defined(SHAPER.format([*"cab"], 0), "Shaper"))
    assert new.shape == "c"
    assert_array_equal(new.process(x), x)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"level": number(4)}, "level must be from 0 to 4, not 7.5"),
        ({"level": fdf.Count("Any.", 1, 0, 9)}, "level must be a whole number"),
        ({"level": fdf.Choice("Any.", "a", [*"abcdefgh"])}, "level must be one of"),
        ({"level": 0}, "level was set, and is no longer a parameter"),
        ({"shape": fdf.Choice("Any.", "a", [*"ac"])}, "shape must be one of a, c, not 'b'"),
        ({"shape": number()}, "shape must be a number"),
    ],
)
def test_a_pickle_names_what_no_longer_fits(changes, said):
    members = {"level": number(), "shape": fdf.Choice("Any.", "a", [*"ab"])}
    old = effect("Own", **members)(RATE, level=7.5, shape="b")
    with pytest.raises(ValueError, match=f"Own has changed since this was pickled: {said}"):
        reopened(old, effect("Own", **members | changes))
