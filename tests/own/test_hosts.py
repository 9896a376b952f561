"""One file outside the checkout gives the same samples wherever it is played."""

import os
import re
import sys

import mido
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import fdfaudio as fdf
from support import invoke, require, require_toolchain, run
from support.jack_rig import Performance, Server, live, require_jack, until
from support.jalv_rig import exchange, jalv
from support.own_classes import COMB, RATE, STRING, noise, plain_comb, plain_string
from support.plugin_hosts import in_pedalboard, run_lv2_tool

X = noise(6400)
EXPECTED = plain_comb(X)
NOTE = plain_string(261.6255653005986, 100 / 127, 6400)  # middle C, which is not panned


def assert_same(y, expected):
    assert_allclose(y, expected, rtol=0, atol=2e-6)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "comb.py").write_text(COMB)
    (tmp_path / "string.py").write_text(STRING)
    soundfile.write("in.wav", X, RATE, "FLOAT")
    return tmp_path


@pytest.fixture
def server():
    require_jack()
    with Server() as running:
        yield running


def built(folder, *names):
    require_toolchain()
    for format in ("lv2", "vst3"):
        only = [word for name in names for word in ("--only", name)]
        done = run("plugin", folder / format, "--format", format, *only, timeout=400)
        assert not done.returncode, done.stderr


def test_the_shell(folder):
    assert not invoke("comb.py:Comb", "in.wav", "out.wav", "--time", "20ms").exit_code
    y = soundfile.read("out.wav")[0]
    assert_same(y[:6400], EXPECTED)
    assert len(y) > 20_000 and abs(y[-100:]).max() < 1e-4
    help = " ".join(invoke("comb.py", "--help").stdout.split())
    assert "--time VALUE The length of the loop. [1ms to 500ms; default: 20ms]" in help


@pytest.mark.slow
def test_the_checker_from_the_shell(folder):
    assert "passes all" in invoke("check", "comb.py").stdout
    (folder / "comb.py").write_text(COMB + "    tail_s = 0.01")
    assert "Comb fails the check of tail" in invoke("check", "comb.py").stderr


def test_a_midi_file(folder):
    notes = (
        mido.Message("note_on", note=60, velocity=100),
        mido.Message("note_off", note=60, time=960),
    )
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save("in.mid")
    assert not invoke(
        "synth", "string.py", "out.wav", "--midi", "in.mid", "--bits", "float"
    ).exit_code
    assert_same(soundfile.read("out.wav")[0][:6400, 0], NOTE)


def test_an_installed_package_adds_a_name(folder):
    (folder / "combs-1.dist-info").mkdir()
    (folder / "combs-1.dist-info/METADATA").write_text("Name: combs\nVersion: 1\n")
    (folder / "combs-1.dist-info/entry_points.txt").write_text(
        "[fdfaudio.processors]\nmine = comb:Comb"
    )
    (folder / "mine.toml").write_text('effect = "mine"\nfeedback = 0.5')
    (folder / "string.py").unlink()
    path = os.pathsep.join([*sys.path, str(folder)])
    done = run(
        "mine", "in.wav", "out.wav", "--preset", "mine.toml", env=os.environ | {"PYTHONPATH": path}
    )
    assert not done.returncode, done.stderr
    assert_same(soundfile.read("out.wav")[0][:6400], plain_comb(X, feedback=0.5))


@pytest.mark.slow
def test_jack_while_the_gil_is_held(folder, server):
    program = (
        "import ctypes, sys, fdfaudio as fdf; from fdfaudio import registry\n"
        "fdf.LiveStream(registry.load('comb.py')(48000, 2), device='system').start()\n"
        "print('Holding', file=sys.stderr, flush=True); ctypes.PyDLL(None).sleep(300)"
    )
    with Performance(server, sys.executable, "-P", "-c", program) as playing:
        playing.expect("Holding")
        assert_same(server.play(X), EXPECTED)


@pytest.mark.slow
def test_an_instrument_live(folder, server):
    with server.midi_output() as send, live(server, "string.py", "--record", "take.wav") as playing:
        send(0x90, 60, 100)
        server.play(np.zeros(RATE // 2))
        assert playing.end() == 0
    y = soundfile.read("take.wav")[0][:, 0]
    assert_same(y[np.flatnonzero(y)[0] :][:6399], NOTE[1:])  # its first sample is 0


@pytest.mark.slow
def test_both_plugin_formats(folder, server):
    require("jalv")
    built(folder, "comb.py", "string.py")
    assert_same(in_pedalboard(folder, "comb")(X.T, RATE).T, EXPECTED)
    run_lv2_tool(folder, "lv2apply", "-i", "in.wav", "-o", "out.wav", "urn:fdfaudio:own:comb")
    assert_same(soundfile.read("out.wav")[0], EXPECTED)

    assert_same(
        in_pedalboard(folder, "string")([(bytes([0x90, 60, 100]), 0)], 1, RATE)[0, :6400], NOTE
    )
    with jalv(server, folder, "own:string"):
        strike = lambda port, frame: frame or port.write_midi_event(0, (0x90, 60, 100))  # noqa: E731
        assert_same(exchange(server, strike, 6400, midi=True)[:6400], NOTE)


@pytest.mark.slow
def test_a_chain_is_one_plugin_whose_defaults_are_its_presets(folder):
    chain = fdf.Chain(
        fdf.Echo(RATE, 2, note="1/32", filter="hinf8"), fdf.Delay(RATE, left_fine=-2.5)
    )
    fdf.save_preset(chain, "wide echo.toml")
    built(folder, "wide echo.toml")
    late, plugin = chain.latency_frames, in_pedalboard(folder, "wide-echo")
    expected = chain.process(np.pad(X, ((0, late), (0, 0))))
    assert_same(plugin(X.T, RATE).T, expected[late:])
    assert (plugin.name, plugin.reported_latency_samples) == ("Wide Echo", late)
    effect = r"lv2=p=urn\\:fdfaudio\\:own\\:wide-echo"
    run_lv2_tool(folder, "ffmpeg", "-i", "in.wav", "-af", effect, "-c:a", "pcm_f32le", "out.wav")
    assert_same(soundfile.read("out.wav")[0], expected[:6400])


@pytest.mark.slow
def test_a_saved_file_is_heard_with_the_knobs_where_they_were(folder, server):
    (folder / "shaping.py").write_text("def shaped(x): return x")
    text = "import fdfaudio as fdf\nfrom shaping import shaped\nclass Gain(fdf.Effect):\n"
    text += " gain = fdf.Number('', 1.0, 0, 1)\n def tick(self, x): return self.gain * shaped(x)"
    (folder / "gain.py").write_text(text)
    soundfile.write("dc.wav", np.full(999, 0.5), RATE, "FLOAT")
    flags = "--gain", 0.5, "--input", "dc.wav", "--loop", "--record", "take.wav"
    with live(server, "gain.py", "--watch", *flags) as playing:
        (folder / "gain.py").write_text(text.replace("self.gain *", "self.gian *"))
        playing.expect("The last good version plays on")
        assert re.search(r"gain.py:5: Gain has no 'gian'", playing.said)
        (folder / "gain.py").write_text(text + "\n def __init__(self, *a, **k): 1 / 0")
        playing.expect("gain.py:6: ZeroDivisionError")
        (folder / "gain.py").write_text(text.replace("self.gain *", "2 * self.gain *"))
        playing.expect("plays as it was saved")
        (folder / "shaping.py").write_text("def shaped(x): return -x")
        until(lambda: playing.said.count("plays as it was saved") == 2)
        server.play(np.zeros(4800))
        assert playing.end() == 0
    y = soundfile.read("take.wav")[0][:, 0]
    levels, counts = np.unique(y.round(4), return_counts=True)
    assert {*levels[counts > 1000]} - {0} == {0.25, 0.5, -0.5}
    assert abs(np.diff(y)).max() < 0.002
