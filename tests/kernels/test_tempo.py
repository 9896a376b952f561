"""Note values that do not fit their range, and the tempo of a chain's members."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from fdfaudio.cli.shared.options import build_processor, option_key
from fdfaudio.core.controllable import given_tempo, steer
from fdfaudio.core.tempo import EffectiveValues
from support import invoke

RATE = 8000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", np.eye(1, 100)[0] / 2, RATE, "FLOAT")


def loaded(text):
    Path("p.toml").write_text(text)
    return fdf.load_preset("p.toml", RATE)


def tempos(chain):
    return [member.bpm for member in chain.members]


@pytest.mark.parametrize(
    ("kind", "settings", "said"),
    [
        (fdf.Tape, {"time_note": "2/1", "bpm": 90}, "5333ms.*longest time.* 4000ms.* is 1/1d$"),
        (fdf.Echo, {"note": "4/1", "bpm": 60}, "longest time of Echo is 10000ms.* is 2/1$"),
        (fdf.Echo, {"right_note": "4/1", "bpm": 60}, "longest right-time"),
        (fdf.Reverb, {"pre_delay_note": "1/4", "bpm": 90}, "longest pre-delay"),
        (fdf.MultiTap, {"time_3_note": "8/1", "bpm": 90}, "longest time-3"),
        (fdf.Rotary, {"fast_rate_note": "1/1", "bpm": 90}, "slowest fast-rate"),
        (fdf.Reverb, {"rate_note": "1/32", "bpm": 90}, "fastest rate"),
    ],
)
def test_a_note_that_does_not_fit_is_refused_and_changes_nothing(kind, settings, said):
    with pytest.raises(ValueError, match=said):
        kind(RATE, **settings)
    effect = kind(RATE)
    with pytest.raises(ValueError, match=said):
        effect.update(output_gain_db=-3, **settings)
    assert effect.settings == kind.defaults()


def test_the_settings_are_judged_as_a_whole():
    for order in itertools.permutations({"note": "4/1", "bpm": 96, "time_ms": 5}.items()):
        (echo := fdf.Echo(RATE, bpm=40)).update(**dict(order))
        assert (echo.note, echo.bpm) == ("4/1", 96)  # exactly the longest
    with pytest.raises(ValueError, match="longest"):
        echo.bpm = 95
    echo.update(bpm=40, time_ms=5)
    assert (echo.note, echo.bpm) == ("off", 40)


def test_a_steered_note_plays_halved_and_is_stored():
    steer(tape := fdf.Tape(RATE), time_note="4/1", bpm=90)
    tape.mix = 0.5
    assert EffectiveValues(tape).time_ms == pytest.approx(4 * 60_000 / 90)
    assert pickle.loads(pickle.dumps(tape)).time_note == "4/1"
    fdf.save_preset(tape, "p.toml")
    assert fdf.load_preset("p.toml", RATE).time_note == "1/1"
    steer(reverb := fdf.Reverb(RATE), pre_delay_note="3/1", bpm=90)
    fdf.save_preset(reverb, "p.toml")
    again = fdf.load_preset("p.toml", RATE)
    assert EffectiveValues(again).pre_delay_ms == pytest.approx(
        EffectiveValues(reverb).pre_delay_ms
    )


def test_a_preset_is_refused_unless_it_is_of_version_1():
    text = 'effect = "tape"\ntime = "2/1"\nbpm = 90\n'
    assert loaded(f"version = 1\n{text}").time_note == "1/1"
    assert loaded(f"version = 1\n[[chain]]\n{text}").tape_time_note == "1/1"
    with pytest.raises(ValueError, match="longest"):
        loaded(text)


@pytest.mark.parametrize("version", [1, 2])
def test_flags_and_a_preset_are_judged_together(version):
    Path("p.toml").write_text(
        f'version = {version}\neffect = "echo"\ntime = "4/1"\nbpm = 40\nfeedback = 0\n'
    )
    words = "echo", "in.wav", "out.wav", "--force", "--preset", "p.toml"
    assert not invoke(*words, "--bpm", "240").exit_code
    assert np.flatnonzero(abs(soundfile.read("out.wav")[0]) > 0.01).tolist() == [0, 4 * RATE]
    assert not invoke(*words, "--time", "5ms").exit_code
    assert "longest" in invoke(*words, "--bpm", "50").stderr


def test_a_member_with_no_tempo_takes_that_of_the_others():
    chain = fdf.Chain(fdf.Chorus(RATE), fdf.Tape(RATE, bpm=96), fdf.Echo(RATE, note="1/4"))
    assert (chain.bpm, tempos(chain)) == (96, [96] * 3)
    text = '[[chain]]\neffect = "bbd"\ntime = "1/1"\n[[chain]]\neffect = "echo"\nbpm = 300\n'
    assert tempos(loaded(text)) == [300, 300]
    assert given_tempo(fdf.Echo(RATE)) is None and given_tempo(fdf.Echo(RATE, bpm=120)) == 120


def test_the_default_tempo_of_a_saved_preset_was_not_given():
    fdf.save_preset(fdf.Echo(RATE), "p.toml")
    assert tempos(fdf.Chain(fdf.Tape(RATE, bpm=96), fdf.load_preset("p.toml", RATE))) == [96, 96]
    assert given_tempo(build_processor(fdf.Echo, RATE, 1, {"preset": "p.toml"})) is None
    assert given_tempo(build_processor(fdf.Echo, RATE, 1, {option_key("bpm"): "120"})) == 120


def test_tempos_that_were_given_stay_apart():
    chain = fdf.Chain(fdf.Tape(RATE, bpm=96), fdf.Echo(RATE, bpm=120, note="1/4"))
    fdf.save_preset(chain, "p.toml")
    copies = (
        pickle.loads(pickle.dumps(chain)),
        fdf.load_preset("p.toml", RATE),
        chain.detach_memory(),
    )
    assert [tempos(each) for each in (chain, *copies)] == [[96, 120]] * 4
    with pytest.raises(ValueError, match="one tempo"):
        chain.baked_setup()


def test_a_chain_refuses_a_tempo_that_a_member_cannot_play():
    echo = fdf.Echo(RATE, note="4/1")
    with pytest.raises(ValueError, match="longest"):
        fdf.Chain(fdf.Chorus(RATE, bpm=60), echo)
    chain = fdf.Chain(fdf.Chorus(RATE), echo)
    with pytest.raises(ValueError, match="longest"):
        chain.bpm = 60
    assert tempos(chain) == [120, 120]


@pytest.mark.parametrize(
    ("words", "beats_s"),
    [
        ("chorus --mix 0 --bpm 96 + echo --time 1/4", 60 / 96),
        ("--bpm 96 chorus --mix 0 + echo --time 1/4", 60 / 96),
        ("chorus --mix 0 --bpm 96 + echo --time 1/4 --bpm 120", 0.5),
        ("--bpm 96 chorus --mix 0 + echo --time 1/4 --bpm 120", 0.5),
    ],
)
def test_the_tempo_of_a_chain_that_is_typed(words, beats_s):
    result = invoke("chain", "in.wav", "out.wav", *words.split(), "--mix", "1", "--feedback", "0")
    assert not result.exit_code, result.stderr
    assert abs(soundfile.read("out.wav")[0]).argmax() == beats_s * RATE
