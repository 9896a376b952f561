"""`fdfaudio live` on a real PipeWire server, as on a laptop."""

import re
import shutil
import time

import numpy as np
import pytest
import soundfile

from support import run
from support.jack_rig import RATE, Server, live, require_jack
from support.pipewire_rig import PipeWire, require_pipewire
from support.signals import noise

pytestmark = pytest.mark.slow


@pytest.fixture
def pipewire():
    require_pipewire()
    with PipeWire() as server:
        yield server


@pytest.mark.parametrize("effect", ["echo", "vibrato"])
def test_with_no_microphone_the_wiring_is_seen_before_any_sound(pipewire, tmp_path, effect):
    burst, take = tmp_path / "burst.wav", tmp_path / "take.wav"
    soundfile.write(burst, noise(4800, 2) / 5, RATE)
    with live(pipewire, effect, "--record", take, "--record-dry") as playing:
        playing.expect("there is no microphone")
        pipewire.run("pw-play", burst)
        time.sleep(1)
        assert playing.end() == 0
    y, x = np.hsplit(soundfile.read(take)[0], 2)
    assert x.any() and not y.any()


@pytest.mark.parametrize("way", ["pipewire", "pulse", "pactl alone"])
def test_a_microphone_that_is_unplugged_mutes_before_any_repeat(pipewire, tmp_path, way):
    burst, take = tmp_path / "burst.wav", tmp_path / "take.wav"
    soundfile.write(burst, noise(4800, 2) / 5, RATE)
    pipewire.plug_in_microphone()
    if way != "pipewire":
        pipewire.speak_pulseaudio()
        pipewire.device = "pulse"
    if way == "pactl alone":  # as where the server is PulseAudio itself
        (tmp_path / "pw-dump").symlink_to(shutil.which("false"))
        pipewire.environment["PATH"] = f"{tmp_path}:{pipewire.environment['PATH']}"
    with live(pipewire, "echo", "--record", take, "--record-dry") as playing:
        assert "muted" not in playing.said
        pipewire.unplug_microphone()
        playing.expect("there is no microphone")
        pipewire.run("pw-play", burst)
        time.sleep(1)
        assert playing.end() == 0
    y, x = np.hsplit(soundfile.read(take)[0], 2)
    assert x.any() and not y.any()


def test_a_loop_that_is_patched_beside_the_microphone_mutes(pipewire):
    pipewire.plug_in_microphone()
    with live(pipewire, "echo") as playing:
        ours = next(
            p
            for p in pipewire.run("pw-link", "-i").splitlines()
            if "speakers" not in p and "microphone" not in p
        )
        assert "muted" not in playing.said
        pipewire.run("pw-link", "speakers:monitor_FL", ours)
        playing.expect("the input is muted, because the output is wired to the input")
        assert playing.end() == 0


def test_a_server_that_is_killed_is_one_message(pipewire):
    with live(pipewire, "echo") as playing:
        before = playing.said
        pipewire.process.kill()
        assert playing.end(how=None) == 1
    assert re.fullmatch("Error: the audio device stopped.*\n", playing.said.removeprefix(before))


@pytest.mark.parametrize("device", ["pipewire", "default", "pulse"])
@pytest.mark.parametrize("rate", [48_000, 96_000])
def test_it_plays_at_the_servers_rate(pipewire, device, rate):
    if rate != 48_000:
        pipewire.set_rate(rate)
    if device == "pulse":
        pipewire.speak_pulseaudio()
    said = run(
        "live", "echo", "--device", device, "--seconds", 0.1, env=pipewire.environment
    ).stderr
    assert f"Playing at {rate} Hz on {device} (ALSA)" in said
    assert ("--device pipewire" in said) == (device == "pulse")


def test_the_hint_about_latency_is_good_advice(pipewire):
    def latency_ms(*flags):
        with live(pipewire, "echo", *flags) as playing:
            return float(re.search(r"with (\S+) ms", playing.said)[1]), playing.said

    usual, said = latency_ms()
    quick, said = latency_ms(*re.search(r"Hint: .* (--latency) (\S+)", said).groups())
    assert quick < usual / 2
    assert "Hint" not in said


def test_a_jack_server_that_runs_beside_it_is_pointed_out(pipewire):
    require_jack()
    with Server() as jack:
        pipewire.environment["JACK_DEFAULT_SERVER"] = jack.name
        with live(pipewire, "echo") as playing:
            number = re.search(r"JACK is running, and is quicker: add --device (\d+)", playing.said)
        listing = run("devices", env=pipewire.environment).stdout
    assert f"{number[1]}  system (JACK" in listing
