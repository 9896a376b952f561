"""Processors in a row."""

import pickle

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.instruments import Pluck, Score
from fdfkernels.hosts.calling import python_player
from support import invoke
from support.own_classes import COMB, RATE, defined, noise

Comb = defined(COMB, "Comb")


def members():
    return fdf.Chorus(RATE, 2, voices=4), fdf.Delay(RATE, left_samples=-3), Comb(RATE, 2)


def one_by_one(effects, x):
    for effect in effects:
        x = effect.process(x)
    return x


@pytest.mark.slow
@pytest.mark.parametrize("first", [fdf.Flanger, Pluck])
def test_it_keeps_the_contract(first):
    fdf.testing.check_processor(fdf.Chain(first(RATE, 2), Comb(RATE, 2)))


def test_it_is_its_members_in_turn_from_python_and_by_its_handle():
    x, y, chain = noise(9000, 1), np.empty((9000, 2), np.float32), fdf.Chain(*members())
    assert_array_equal(chain.process(x), expected := one_by_one(members(), x))
    chain.reset()
    python_player(y.dtype)(chain.kernel_handle().ctypes.data, x, y, 0)
    assert_array_equal(y, expected)
    assert chain.latency_frames == members()[1].latency_frames > 0
    assert chain.tail_frames == sum(member.tail_frames for member in members())


def test_a_parameter_is_the_same_by_either_way():
    chain = fdf.Chain(first := fdf.Echo(RATE), fdf.Chain(second := fdf.Echo(RATE, note="1/8")))
    chain.update(echo2_time_ms=5, bpm=90, bypass=True)
    first.mix = 1
    assert (second.time_ms, second.note, first.time_ms, chain.echo_mix) == (5, "off", 350, 1)
    assert [(each.bpm, each.bypass) for each in chain.members] == [(90, True)] * 2
    assert chain.setting("echo2-time", "1/4", RATE) == ("echo2_note", "1/4")
    assert pickle.loads(pickle.dumps(chain)).settings == chain.settings
    with pytest.raises(AttributeError, match="did you mean 'echo_mix'"):
        chain.echo_mixx = 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: [], "at least one member"),
        (lambda: [fdf.Echo], "made of processors"),
        (lambda: [fdf.Echo(RATE)] * 2, "twice"),
        (lambda: [fdf.Echo(RATE), fdf.Echo(RATE, 2)], "agree in rate and channels"),
        (lambda: [fdf.Echo(RATE), Pluck(RATE)], "can only begin a chain"),
    ],
)
def test_what_cannot_be_a_chain(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fdf.Chain(*make())


def test_an_instrument_rings_on_through_its_effects():
    score, echo = Score.from_notes([[220]], 0.2), fdf.Echo(RATE, time_ms=100)
    y = score.render(fdf.Chain(Pluck(RATE), echo))
    assert len(y) == len(score.render(Pluck(RATE))) + echo.tail_frames
    echo.reset()
    assert_array_equal(y[:9000], echo.process(Pluck(RATE).render(220, 9000 / RATE)))


def test_the_command_and_its_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "comb.py").write_text(COMB)
    soundfile.write("in.wav", x := noise(9000), RATE, "FLOAT")
    words = "chorus --voices 4 + delay --left-samples -3 + comb.py --tail cut"
    assert not invoke(
        "chain", "in.wav", "a.wav", "--save-preset", "c.toml", *words.split()
    ).exit_code
    assert not invoke("chain", "in.wav", "b.wav", "--tail", "cut", "--preset", "c.toml").exit_code
    again = "--preset", "c.toml", "--tail", "cut", "chorus", "+", "delay", "+", "comb.py"
    assert not invoke("chain", "in.wav", "c.wav", *again).exit_code
    late = members()[1].latency_frames
    expected = one_by_one(members(), np.pad(x, ((0, late), (0, 0))))[late:]
    for name in ("a.wav", "b.wav", "c.wav"):
        assert_allclose(soundfile.read(name)[0], expected, atol=1e-7)
    assert not invoke("synth", "chain", "s.wav", "-n", "A3", "pluck", "+", "comb.py").exit_code
    assert soundfile.info("s.wav").duration > 2.5


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "name the chain's members"),
        ("echo +", "between two members"),
        ("echo + chrous", "did you mean 'chorus'"),
        ("echo --voices 4", "No such option"),
        ("pluck + echo", "is an instrument"),
    ],
)
def test_a_chain_that_is_mistyped(words, said):
    result = invoke("chain", "in.wav", "out.wav", *words.split())
    assert result.exit_code and said in result.stderr


def test_it_changes_precision_as_its_members_do():
    def members():
        return fdf.Chorus(RATE, 2), fdf.Echo(RATE, 2, time_ms=5)

    chain, (chorus, echo) = fdf.Chain(*members()), members()
    for dtype in (np.float64, np.float32, np.float64):
        x = noise(900).astype(dtype)
        y = chain.process(x)
        assert y.dtype == dtype
        assert_array_equal(y, echo.process(chorus.process(x)))
