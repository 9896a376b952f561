"""`fdfaudio live`, on a real JACK server."""

import re
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient

import fdfaudio as fdf
from support import invoke, run
from support.jack_rig import RATE, live
from support.signals import largest_step, noise, sine, spectrum

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("inputs", "filter"), [(2, "closed-form"), (1, "hinf16")])
def test_live_input_gives_the_offline_result(server, inputs, filter):
    x = noise(25_600, inputs).astype(np.float32)
    flags = ["--time", "100.37smp", "--feedback", "0.8", "--ping-pong", "--filter", filter]
    with live(server, "echo", *flags, *["--mono-input"] * (inputs == 1)) as performance:
        y = server.play(x)
        assert performance.end() == 0
    settings = {"time_ms": 100.37 * 1000 / RATE, "feedback": 0.8, "ping_pong": True}
    echo = fdf.Echo(RATE, 2, filter=filter, **settings)
    assert np.array_equal(y, echo.process(np.broadcast_to(x, (len(x), 2))))
    assert "howl" in performance.said


def test_a_file_plays_to_the_end_of_its_tail_and_is_recorded(server, tmp_path):
    x, source, take = noise(9000, 2).astype(np.float32) / 2, tmp_path / "in.wav", tmp_path / "t.wav"
    soundfile.write(source, x, RATE, "FLOAT")
    with live(server, "flanger", "--preset", "jet", "--input", source, "--record", take) as playing:
        assert playing.end(how=None) == 0
    flanger = fdf.load_preset("jet", RATE, 2)
    expected = flanger.process(np.pad(x, ((0, flanger.tail_frames), (0, 0))))
    np.testing.assert_allclose(soundfile.read(take)[0][: len(expected)], expected, atol=2**-23)
    assert "howl" not in playing.said


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_fades_a_loop_out_and_closes_the_recording(server, tmp_path, how):
    source, take = tmp_path / "in.wav", tmp_path / "take.flac"
    soundfile.write(source, np.full(1000, 0.5), RATE)
    with live(server, "echo", "--mix", 0, "--input", source, "--loop", "--record", take) as playing:
        time.sleep(0.3)
        assert playing.end(signal.Signals[how]) == 0
    y = soundfile.read(take)[0]
    assert (y[:2000] == 0.5).all()
    assert not y[-1].any()
    assert largest_step(y) < 0.001


def test_a_file_at_another_rate_keeps_its_pitch(server, tmp_path):
    source, take = tmp_path / "in.wav", tmp_path / "take.wav"
    soundfile.write(source, 0.5 * np.sin(2 * np.pi * 441 / 22_050 * np.arange(11_025)), 22_050)
    with live(server, "chorus", "--mix", 0, "--input", source, "--record", take) as playing:
        assert playing.end(how=None) == 0
    hz, db = spectrum(soundfile.read(take)[0][:24_000, 1])
    assert hz[db.argmax()] == pytest.approx(441, abs=0.1)


def gain(server):
    x = sine(1000, 6400).astype(np.float32)
    return server.play(x)[-1000:, 0].std() / x[-1000:].std()


def test_an_osc_message_changes_the_audio_and_bad_ones_do_not(server):
    with live(server, "echo", "--time", "10s", "--feedback", 0, "--mix", 0, "--osc", 0) as playing:
        host, port = re.search(r"OSC on (.*):(\d+)", playing.said).groups()
        assert host == "127.0.0.1"
        with socket.socket(type=socket.SOCK_DGRAM) as raw:
            raw.sendto(b"\xff\xfe not OSC", (host, int(port)))
        playing.expect("ignored: a malformed")
        client = SimpleUDPClient(host, int(port))
        client.send_message("/mix", 7.0)
        playing.expect("ignored: mix must be from 0 to 1")
        assert gain(server) == 1
        client.send_message("/echo/mix", 0.75)
        playing.expect("mix 0.75")
        assert gain(server) == 0.25


def test_a_midi_control_change_changes_the_audio(server, send_midi):
    flags = ["--time", "10s", "--feedback", 0, "--mix", 0, "--midi", "keys", "--cc", "7=mix"]
    with live(server, "echo", *flags) as playing:
        assert gain(server) == 1
        send_midi(0xB3, 7, 96)
        playing.expect("mix 0.7559")
        assert gain(server) == pytest.approx(1 - 96 / 127)
        assert playing.end() == 0


def test_a_midi_keyboard_plays_a_string(server, send_midi):
    with live(server, "pluck", "--decay", "20s") as playing:
        assert not server.play(np.zeros(1280)).any()
        send_midi(0x90, 0, 1)
        playing.expect("a note out of range is moved")
        send_midi(0x90, 69, 100)
        hz, db = spectrum(server.play(np.zeros(24_000))[:, 0])
        assert playing.end() == 0
    near = (hz > 300) & (hz < 600)
    assert hz[near][db[near].argmax()] == pytest.approx(440, abs=0.1)
    assert db[near].max() > -20


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_dying_server_ends_the_command_and_the_recording_is_kept(server, tmp_path, how):
    with live(server, "echo", "--record", tmp_path / "take.wav") as playing:
        server.play(noise(12_800))
        server.process.send_signal(how)
        assert playing.end(how=None) == 1
    assert "the audio device stopped" in playing.said
    assert abs(soundfile.read(tmp_path / "take.wav")[0]).max() > 0.3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--device", "nowhere"], "no audio output device 'nowhere'"),
        (["--input-device", "99"], "no audio input device 99"),
        (["--sample-rate", "44100"], "cannot run at 44100 Hz: try 48000 Hz"),
        (["--channels", "6"], "has 2 output channels, not 6"),
        (["--midi", "nowhere"], "MIDI"),
        (["--input", "absent.wav"], "absent.wav"),
        (["--record", "old.wav"], "--force"),
        (["--input-channel", "3"], "input channel of system must be from 1 to 2, not 3"),
        (["--bank", "jet"], "for flanger, not for echo"),
        (["--latency", "1min"], "latency must be from 0 to 10 s"),
        (["--cc", "64=toggle-mix"], "mix is not a switch"),
    ],
)
def test_what_cannot_play_is_named_and_leaves_nothing(server, tmp_path, flags, cause):
    (tmp_path / "old.wav").write_text("precious")
    flags = ["--device", "system", "--record", "new.wav", *flags]
    result = run("live", "echo", *flags, env=server.environment, cwd=tmp_path)
    assert result.returncode == 1
    assert cause in result.stderr.splitlines()[-1]
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.wav": "precious"}


def test_devices_lists_audio_and_midi(server, send_midi):
    result = run("devices", env=server.environment)
    assert re.search(r"system \(JACK.*\): 2 in, 2 out, 48000 Hz", result.stdout)
    assert "keys:out" in result.stdout
    assert not result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere sounddevice brings PortAudio along")
@pytest.mark.parametrize("command", [["live", "echo"], ["devices"]])
def test_without_portaudio_it_says_how_to_install_it(command):
    hidden = "import ctypes.util; ctypes.util.find_library = lambda name: None"
    script = f"{hidden}; from fdfaudio.cli import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", script, *command], capture_output=True, text=True
    )
    assert result.returncode == 1
    assert result.stderr.startswith("Error: live audio needs PortAudio")
    assert "libportaudio2" in result.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--input", "in.wav", "--input-device", "nosuch"], "either --input or --input-device"),
        (["--record-dry"], "needs a file"),
        (["--latency", "5"], "needs a unit"),
        (["--latency", "5ms", "--high-latency"], "either --latency or"),
        (["--seconds", "-2s"], "0 or more"),
        (["--input-channel", "left"], "not a channel"),
    ],
)
def test_flags_that_make_no_sense_are_refused_before_any_device_is_touched(flags, cause):
    result = invoke("live", "echo", *flags)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_failure_to_start_portaudio_is_told_with_its_cause(monkeypatch, tmp_path):
    failing = "class PortAudioError(Exception): ...\nraise PortAudioError('no host API [-9999]')"
    (tmp_path / "sounddevice.py").write_text(failing)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    for command in (["live", "echo"], ["devices"]):
        result = invoke(*command)
        assert result.exit_code == 1
        assert result.stderr == "Error: live audio cannot start: no host API [-9999]\n"


def test_a_chosen_input_is_amplified_and_recorded_dry_beside_the_output(server, tmp_path):
    x, take = noise(6400, 2).astype(np.float32), tmp_path / "take.wav"
    flags = ["--input-channel", 2, "--input-gain", "-20dB", "--record", take, "--record-dry"]
    with live(server, "echo", "--mix", 0, *flags) as playing:
        y = server.play(x)
        assert playing.end() == 0
    np.testing.assert_allclose(y, x[:, [1, 1]] / 10, atol=1e-7)
    tracks = soundfile.read(take)[0]
    np.testing.assert_allclose(tracks[tracks[:, 2] != 0], np.hstack([y, x[:, 1:]]), atol=2**-23)


def test_footswitches_program_changes_and_clock_arrive_by_midi(server, send_midi):
    with live(server, "echo", "--time", "10s", "--mix", 0.5, "--midi", "keys") as playing:
        for value in (127, 0):
            send_midi(0xB0, 82, value)
        playing.expect("bypass on")
        assert gain(server) == 1
        send_midi(0xB0, 83, 127)
        playing.expect("mute on")
        assert gain(server) == 0
        send_midi(0xC0, 2)
        playing.expect("preset 3: dub")
        start = time.monotonic()
        for tick in range(49):
            time.sleep(max(0, start + tick / 32 - time.monotonic()))
            send_midi(0xF8)
        playing.expect("bpm ")
        assert float(re.findall(r"bpm (\S+)", playing.said)[-1]) == pytest.approx(80, abs=15)


@pytest.mark.parametrize("typed", [[], ["--bpm", 120]], ids=str)
def test_a_chain_follows_a_slow_clock_at_double_unless_a_member_has_a_tempo(
    server, send_midi, typed
):
    with live(server, "chain", "--midi", "keys", "chorus", "+", "echo", *typed) as playing:
        start = time.monotonic()
        for tick in range(25):  # one beat at 30 BPM
            time.sleep(max(0, start + tick / 12 - time.monotonic()))
            send_midi(0xF8)
        time.sleep(0.3)
        assert playing.end() == 0
    heard = [*map(float, re.findall(r"bpm (\S+)", playing.said))]
    assert heard == ([] if typed else [pytest.approx(60, abs=8)])
