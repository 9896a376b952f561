"""What can be tried only on Windows. test_emulated.py runs these under wine, on a null device."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fdfaudio import files
from fdfaudio.live import portaudio
from support import invoke, run
from systems import comb


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_effect_plays_live_through_wasapi():
    result = invoke("live", "chorus", "--seconds", "0.3", "--record", "take.wav")
    assert result.exit_code == 0, result.output
    assert result.stderr.count("(Windows WASAPI)") == 2
    assert len(files.read("take.wav")[0]) >= 0.3 * 44100


@pytest.mark.parametrize(
    ("flags", "host"),
    [
        ("--sample-rate 22050 --channels 1", "WASAPI"),
        ("--device default", "WASAPI"),
        ("--device {output}", "MME"),
        ("--input-device {input}", "MME"),
    ],
)
def test_both_ends_go_through_one_interface(flags, host):
    slow = [device for device in portaudio.all_devices() if device.host == "MME"]
    flags = flags.format(input=slow[0].number, output=slow[-1].number)
    result = invoke("live", "chorus", "--seconds", "0.1", *flags.split())
    assert result.exit_code == 0, result.output
    assert result.stderr.count(f"{host})") == 2


def test_an_interface_that_does_not_open_is_passed_over(monkeypatch):
    exclusive_and_odd = portaudio.sounddevice().WasapiSettings()
    exclusive_and_odd._streaminfo.version = 99
    settings = {"Windows WASAPI": exclusive_and_odd}
    monkeypatch.setattr(portaudio, "_extra_settings", lambda device: settings.get(device.host))
    assert portaudio.find_device(None, "output").host == "MME"


@pytest.mark.parametrize("line", ["pluck", "chorus --midi"])
def test_it_plays_with_no_midi_port(line):
    result = invoke("live", *line.split(), "--seconds", "0.1")
    assert result.exit_code == 0, result.output
    assert "There is no MIDI input." in result.stderr and "Played" in result.stderr


def test_a_users_class_in_a_path_with_a_drive(tmp_path):
    (folder := tmp_path / "Größe 日本語").mkdir()
    path = shutil.copy(comb.__file__, folder / "comb.py")
    x = np.random.default_rng(0).uniform(-0.3, 0.3, (4800, 2)).astype(np.float32)
    files.write("in.wav", x, 48000, depth="float")
    for name in (path, f"{path}:Comb"):
        result = invoke(name, "in.wav", "out.wav", "--tail", "cut", "--force")
        assert result.exit_code == 0, result.output
        assert np.array_equal(files.read("out.wav")[0], comb.Comb(48000, 2).process(x))


def test_wildcards_are_expanded():
    for name in ("a.wav", "b.wav"):
        files.write(name, np.zeros(9), 48000)
    assert run("delay", "*.wav", "out", "-t", "0").returncode == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.wav", "b.wav"]


def test_ctrl_c_ends_a_read_that_windows_does_not_interrupt():
    program = """if True:
        import pathlib, signal, threading, time
        from fdfaudio.cli import main
        def interrupt():
            while not any(pathlib.Path().iterdir()):
                time.sleep(0.01)
            time.sleep(1)
            signal.raise_signal(signal.SIGINT)
        threading.Thread(target=interrupt, daemon=True).start()
        main("delay - out.wav -t 0 --raw s16:48000:2".split())
    """
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as process:
        assert process.wait(60) == 130
    assert not list(Path().iterdir())
