"""Headerless PCM, the settings of lossy codecs, and rates that a codec finds odd."""

import subprocess
import sys
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from fdfaudio import files
from support import invoke, require, run

SOUND = np.random.default_rng(0).integers(-60, 60, (4801, 2)) / 128
S16 = (SOUND * 2**15).astype("<i2").tobytes()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48000, "PCM_16")
    Path("in.raw").write_bytes(S16)


def copy(line, status=0):
    result = invoke("delay", *line.split(), "-t", "0")
    assert result.exit_code == status, result.output
    return result.stderr


@pytest.mark.parametrize(
    ("kind", "subtype", "endian"),
    [
        ("u8", "PCM_U8", "FILE"),
        ("s8", "PCM_S8", "FILE"),
        ("s16", "PCM_16", "LITTLE"),
        ("S16BE", "PCM_16", "BIG"),
        ("s24le", "PCM_24", "LITTLE"),
        ("s24be", "PCM_24", "BIG"),
        ("s32", "PCM_32", "LITTLE"),
        ("f32le", "FLOAT", "LITTLE"),
        ("f64be", "DOUBLE", "BIG"),
    ],
)
def test_each_raw_type_is_libsndfiles(kind, subtype, endian):
    soundfile.write("theirs.raw", SOUND, 44100, subtype, endian)
    assert copy(f"theirs.raw out.wav --raw {kind}:44100:2") == ""
    samples, rate = soundfile.read("out.wav")
    assert_array_equal(samples, SOUND)
    assert rate == 44100
    copy(f"in.wav ours.raw --format {kind} --no-dither")
    copy(f"theirs.raw again.pcm --raw {kind}:44100:2")
    assert len({Path(name).read_bytes() for name in ("theirs.raw", "ours.raw", "again.pcm")}) == 1


def test_raw_goes_from_pipe_to_pipe():
    result = run("delay", "-", "-", "-t", "0", "--raw", "s16:48000:2", input=S16, text=False)
    assert (result.returncode, result.stdout, result.stderr) == (0, S16, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SoX and FFmpeg")
def test_raw_between_sox_and_ffmpeg():
    require("sox", "ffmpeg")
    given = subprocess.check_output("sox in.wav -t s24 -".split())  # noqa: SIM905
    result = run("delay", "-", "-", "-t", "3smp", "--raw", "s24:48000:2", input=given, text=False)
    command = "ffmpeg -v error -f s24le -ar 48000 -ac 2 -i - out.wav"
    subprocess.run(command.split(), input=result.stdout, check=True)
    assert_array_equal(soundfile.read("out.wav")[0][3:], SOUND)


@pytest.mark.parametrize(
    ("line", "dtype"),
    [
        ("in.wav out.raw", "<i2"),
        ("in.wav out.raw --bits float", "<f4"),
        ("in.wav out.raw --raw f32be:48000:2", ">f4"),
        ("in.raw out.raw --raw s16:8000:2 --bits 32", "<i4"),
        ("in.raw out.raw --raw s16:8000:2 --format f64", "<f8"),
    ],
)
def test_the_type_of_a_raw_output(line, dtype):
    assert copy(line) == ""
    samples = np.fromfile("out.raw", dtype).reshape(-1, 2)
    assert_array_equal(samples / (2 ** (8 * samples.itemsize - 1) if "i" in dtype else 1), SOUND)


def test_a_last_frame_that_is_not_whole_is_reported():
    assert "ends inside a frame" in copy("in.raw out.wav --raw s24:48000:2")


@pytest.mark.parametrize(
    ("name", "flag", "kbps"),
    [
        ("a.mp3", "32", 32),
        ("a.mp3", "192k", 192),
        ("a.mp3", "320000", 320),
        ("a.opus", "48kbps", 48),
        ("a.opus", "160k", 160),
        ("a.m4a", "96k", 96),
    ],
)
def test_a_bit_rate_is_met(name, flag, kbps):
    files.write("long.wav", np.random.default_rng(0).normal(0, 0.1, (96000, 2)), 48000)
    assert copy(f"long.wav {name} --bitrate {flag}") == ""
    assert Path(name).stat().st_size * 8 / 2000 == pytest.approx(kbps, rel=0.25)
    if name == "a.mp3":
        assert mutagen.File(name).info.bitrate == pytest.approx(1000 * kbps, abs=500)


@pytest.mark.parametrize("extension", ["mp3", "ogg"])
def test_a_higher_quality_errs_less(extension):
    errors = []
    for quality in (0, 5, 10):
        copy(f"in.wav {quality}.{extension} --quality {quality}")
        errors.append(np.std(files.read(f"{quality}.{extension}")[0] - SOUND))
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("in.raw out.wav", 1, "no header"),
        ("in.raw out.wav --raw s16:44100", 2, "TYPE:RATE:CHANNELS"),
        ("in.raw out.wav --raw s17:44100:1", 2, "the types are"),
        ("in.raw out.wav --raw s16:0:1", 2, "TYPE:RATE:CHANNELS"),
        ("in.raw out.wav --raw s16:8000:2000", 1, "2000 channels"),
        ("in.wav out.wav --raw s16:48000:2", 1, "--raw is for pipes"),
        ("in.wav out.raw --raw s16:44100:2", 1, "are 48000:2"),
        ("in.wav out.flac --bitrate 128k", 1, "FLAC takes no bit rate"),
        ("in.wav out.ogg --bitrate 128k", 1, "OGG takes no bit rate"),
        ("in.wav out.opus --quality 5", 1, "OPUS takes no quality"),
        ("in.wav out.mp3 --quality 5 --bitrate 128", 1, "either"),
        ("in.wav out.mp3 --bitrate 400k", 1, "320"),
        ("in.wav out.m4a --bitrate 0", 1, "bit rate"),
        ("in.wav out.m4a --bitrate 128k --bits 16", 1, "bit depth"),
    ],
)
def test_a_refusal_names_its_cause(line, status, cause):
    assert cause in copy(line, status)
    assert sorted(path.name for path in Path().iterdir()) == ["in.raw", "in.wav"]


@pytest.mark.parametrize("rate", [44101, 65535, 65536, 96096, 655350, 705600])
@pytest.mark.parametrize("depth", [8, 24])
def test_flac_at_any_rate(rate, depth):
    files.write("a.flac", SOUND, rate, depth=depth)
    samples, found = files.read("a.flac")
    assert_array_equal(samples, SOUND)
    assert found == rate


def test_without_pyav_an_odd_rate_of_flac_is_named(monkeypatch):
    soundfile.write("odd.wav", SOUND, 96096)
    monkeypatch.setitem(sys.modules, "av", None)
    assert "FLAC at 96096 Hz needs PyAV" in copy("odd.wav out.flac", 1)
