"""The output cannot hurt: the limiter, and the guard against a runaway."""

import re
import time

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from fdfaudio.live.runaway import is_echo_of
from support.jack_rig import RATE, live
from support.signals import noise, sine, spectrum


def test_the_output_never_passes_full_scale_and_is_untouched_below_it(server):
    quiet = 2 * noise(64_000, 2).astype(np.float32)
    loud = np.outer(sine(100, 9600), [8, 4]).astype(np.float32)
    with live(server, "echo", "--mix", 0) as playing:
        y = server.play(np.concatenate([quiet[:6400], loud, quiet]))
        assert playing.end() == 0
    assert abs(y).max() == 1
    assert np.array_equal(y[:6400], quiet[:6400])
    np.testing.assert_allclose(
        y[6600:16_000], loud[200:] / 8, atol=1e-6
    )  # turned down, not clipped
    assert np.array_equal(y[-32_000:], quiet[-32_000:])


@pytest.mark.slow
def test_a_recording_that_was_limited_gets_advice_that_works(server, tmp_path):
    source, take = tmp_path / "in.wav", tmp_path / "take.wav"
    soundfile.write(source, 0.9 * sine(1000, 4800), RATE)
    flags = ["--feedback", 0.9, "--depth", 0, "--input", source, "--record", take, "--force"]
    with live(server, "flanger", *flags, "--seconds", "0.2s") as playing:
        assert playing.end(how=None) == 0
    assert "--normalize" not in playing.said
    advice = re.search(r"over full scale: (\S+) (\S+) avoids that", playing.said).groups()
    with live(server, "flanger", *flags, *advice, "--seconds", "9600smp") as playing:
        assert playing.end(how=None) == 0
    assert "Warning" not in playing.said
    assert 0.85 < abs(soundfile.read(take)[0]).max() < 1


@pytest.mark.parametrize("effect", [["echo", "--time", "30ms"], ["flanger"]], ids=str)
@pytest.mark.slow
def test_an_output_that_a_mixer_returns_to_the_input_mutes_it_once_it_runs_away(server, effect):
    with live(server, *effect) as playing, server.client("cable") as cable:
        # Through a client, since JACK gives a port that feeds its own client no steady lag.
        plug, jack = cable.inports.register("in"), cable.outports.register("out")
        cable.inports.register("second"), cable.inports.register("third")
        cable.set_process_callback(lambda frames: np.copyto(jack.get_array(), plug.get_array()))
        cable.activate()
        cable.connect("fdfaudio:out_0", plug)
        cable.connect(jack, "fdfaudio:in_0")
        assert abs(server.play(noise(12_800) / 10)).max() <= 1
        playing.expect("the input is muted, because the output was feeding it")
        time.sleep(0.5)
        assert abs(server.play(noise(6400))).max() < 1e-3
        assert playing.end() == 0
    assert float(re.search(r"Played (\S+) s", playing.said)[1]) < 10  # so, at the first test


@pytest.mark.slow
def test_a_note_that_is_only_too_loud_is_not_muted(server):
    with live(server, "echo") as playing:
        y = server.play(2 * sine(440, 4 * RATE))
        assert playing.end() == 0
    assert "muted" not in playing.said
    assert abs(y).max() == 1
    levels = abs(y[:, 0]).reshape(-1, 480).max(axis=1)
    assert np.mean(levels > 0.5) > 0.85
    hz, db = spectrum(y[-RATE // 2 :, 0])
    assert hz[db.argmax()] == pytest.approx(440, abs=1)


def test_only_a_copy_of_earlier_output_is_suspected():
    x, lags = noise(24_000, 2), range(128, 8000)
    y = fdf.Echo(RATE, 2, time_ms=50).process(x)
    assert not is_echo_of(x, y, lags)
    assert not is_echo_of(0 * x, y, lags)
    assert is_echo_of(np.roll(y[:, 1:], 3000) * -0.01, y, lags)
    assert not is_echo_of(np.roll(y[:, 1:], -3000), y, lags)


def test_a_plucked_note_is_not_suspected_but_a_howl_through_a_clipping_microphone_is():
    lags, x = range(128, 24_000), sine(220, 72_000)[:, None]
    plucked = x * np.geomspace(1, 0.1, len(x))[:, None]
    assert not is_echo_of(plucked, plucked, lags)
    howl = np.clip(10 * x, -1, 1)
    assert is_echo_of(howl, fdf.Echo(RATE).process(howl), lags)
