"""`LiveStream`, in a process of its own because PortAudio finds its devices only once."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from support.jack_rig import RATE, Performance, live
from support.signals import noise


def result_of(server, script):
    prelude = "import ctypes, gc, json, time, numpy as np, fdfaudio as fdf\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + script],
        env=server.environment,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_blocks_flow_while_the_gil_is_held(server):
    script = """
with fdf.LiveStream(fdf.Chorus(48000, 2), device="system") as stream:
    stream.wait(0.1)
    before = stream.frames
    ctypes.PyDLL(None).usleep(1_000_000)
    print(stream.frames - before)
"""
    # A Python callback would get one block. The margin is for a busy machine, whose server lags.
    assert result_of(server, script) > RATE / 4


def test_meters_and_counters_come_back(server):
    script = """
echo, source = fdf.Echo(48000, 2, time_ms=10_000, mix=0.5), np.full((100, 2), [0.8, -0.4])
with fdf.LiveStream(echo, source=source, loop=True, device="system") as stream:
    while stream.frames < 9600:
        stream.wait(0.05)
    print(json.dumps([stream.input_peaks, stream.output_peaks, stream.load, stream.latency_s]))
"""
    inputs, outputs, load, latency_s = result_of(server, script)
    assert (inputs, outputs) == (pytest.approx([0.8, 0.4]), pytest.approx([0.4, 0.2]))
    assert load > 0
    assert 0 < latency_s < 0.1


def test_a_stream_that_nobody_closes_keeps_its_memory_and_its_recording(server, tmp_path):
    script = f"""
take, source = {str(tmp_path / "take.wav")!r}, np.full(99, 0.5)
options = dict(source=source, loop=True, record=take, device="system")
fdf.LiveStream(fdf.Echo(48000, mix=0), **options).start()
gc.collect()
time.sleep(0.5)
print(0)
"""
    result_of(server, script)
    assert (soundfile.read(tmp_path / "take.wav")[0][:1000] == 0.5).all()


@pytest.mark.slow
def test_without_private_parts_of_sounddevice_the_command_warns_and_sounds_the_same(server):
    script = """
import re, sys, types, fdfaudio.live.portaudio
sounddevice = fdfaudio.live.portaudio.sounddevice()
public = {name: part for name, part in vars(sounddevice).items() if not re.match("_[^_]", name)}
sys.modules["sounddevice"] = types.SimpleNamespace(**public)
from fdfaudio.cli import main
main()
"""
    x, flags = noise(12_800, 2).astype(np.float32), ["--time", "5ms", "--device", "system"]
    with Performance(server, sys.executable, "-c", script, "live", "echo", *flags) as playing:
        playing.expect("Playing")
        y = server.play(x)
        assert playing.end() == 0
    assert np.array_equal(y, fdf.Echo(RATE, 2, time_ms=5).process(x))
    assert re.search("Warning: with sounddevice .* through Python.*install", playing.said)


@pytest.mark.parametrize("hidden", ["_StreamBase", "_ffi"])
@pytest.mark.slow
def test_without_private_parts_of_sounddevice_it_plays_through_python(server, hidden):
    script = f"""
import sounddevice, sys, types, warnings
sys.modules["sounddevice"] = later = types.SimpleNamespace(**vars(sounddevice))
del later.{hidden}, later._lib, later._exit_handler
with warnings.catch_warnings(record=True) as said:
    for source in (None, np.full(99, 0.5)):
        with fdf.LiveStream(fdf.Echo(48000, mix=0), source=source, loop=True, device="system") as s:
            while s.frames < 4800:
                s.wait(0.05)
            peaks = s.output_peaks
print(json.dumps([peaks, str(said[0].message)]))
"""
    peaks, said = result_of(server, script)
    assert peaks == [0.5]
    assert "goes through Python" in said


@pytest.mark.slow
def test_the_filter_is_switched_while_it_plays(server):
    script = """
echo = fdf.Echo(48000, time_ms=100.5 / 48, feedback=0, mix=1)
source = 0.5 * np.sin(2 * np.pi * np.arange(7) * 2 / 7)
with fdf.LiveStream(echo, source=source, loop=True, device="system") as stream:
    peaks = []
    for echo.filter in ("closed-form", "hinf16"):
        end = stream.frames + 9600
        while stream.frames < end:
            stream.wait(0.05)
        peaks += stream.output_peaks
print(peaks)
"""
    # Half a sample by linear interpolation loses cos(ω / 2).
    assert result_of(server, script) == pytest.approx([0.5 * 0.6235, 0.5], rel=0.04)


def test_an_echo_rings_out_as_it_was_under_the_next_preset(server, tmp_path):
    source, take = tmp_path / "in.wav", tmp_path / "take.wav"
    soundfile.write(source, x := np.hanning(2400) * np.sin(np.arange(2400) / 5) / 2, RATE, "FLOAT")
    script = f"""
from fdfaudio.presets import read_preset
echo = fdf.Echo(48000, time_ms=200, feedback=0.9, bpm=96)
controller = fdf.live.Controller(echo, bank=[("dub", read_preset("dub", None, 48000))])
with fdf.LiveStream(echo, source={str(source)!r}, record={str(take)!r}, device="system") as stream:
    while stream.frames < 4800:
        time.sleep(0.01)
    controller.choose("dub")
    chosen = stream.frames
    while stream.frames < chosen + 48000:
        time.sleep(0.01)
print(json.dumps([chosen, echo.note, echo.bpm]))
"""
    chosen, *settings = result_of(server, script)
    assert settings == ["1/4d", 96]
    y = soundfile.read(take)[0][: chosen + RATE]
    expected = fdf.Echo(RATE, time_ms=200, feedback=0.9).process(np.pad(x, (0, len(y) - 2400)))
    assert abs(y[chosen:]).max() > 1e-3
    np.testing.assert_allclose(y, expected, atol=1e-6)


@pytest.mark.slow
def test_jack_knows_it_by_the_name_that_it_is_given(server):
    with live(server, "echo", "--name", "stage left"), server.client("looker") as looker:
        assert looker.get_ports("stage left:out_")
