"""What must hold in every system's shell. These also run on Windows, under wine."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from fdfaudio import files
from fdfaudio.cli.shared.process import with_wildcards_expanded
from support import COMMAND, invoke, run

SOUND = np.random.default_rng(0).integers(-5000, 5000, (9600, 2)) / 32768


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48000, "PCM_16")


def succeed(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result


def drafts():
    return list(Path().glob(".fdfaudio-*"))


@pytest.mark.parametrize("stem", ["Größe 日本語 🎸", "a & b; 100% $HOME", "take[1]", "x" * 120])
@pytest.mark.parametrize("extension", ["wav", "flac", "mp3"])
def test_awkward_names(stem, extension):
    succeed("delay", "in.wav", name := f"{stem}.{extension}", "-t", "0")
    succeed("delay", name, "back.wav", "-t", "0")
    assert files.read("back.wav")[0].shape == SOUND.shape
    assert {path.name for path in Path().iterdir()} == {"in.wav", "back.wav", name}


def test_a_name_reaches_the_command_as_it_is_typed():
    shutil.copy("in.wav", "Größe 日本語 [1].wav")
    Path("Größe 日本語 1.wav").write_text("another file")
    result = run("delay", "Größe 日本語 [1].wav", "%OS% $PATH.wav", "-t", "0")
    assert (result.returncode, result.stderr) == (0, "")
    assert_array_equal(files.read("%OS% $PATH.wav")[0], SOUND)


def test_only_stars_and_question_marks_are_wildcards():
    for name in ("a[1].wav", "a1.wav", "b[1].wav"):
        Path(name).touch()
    expanded = with_wildcards_expanded(["a[1].wav", "*[1].wav", "a?.wav", "*.mp3"])
    assert list(expanded) == ["a[1].wav", "a[1].wav", "b[1].wav", "a1.wav", "*.mp3"]


@pytest.mark.parametrize("format", ["wav", "flac"])
@pytest.mark.parametrize("states_length", [True, False])
def test_pipes_in_and_out(format, states_length):
    wav = bytearray(Path("in.wav").read_bytes())
    if not states_length:
        wav[4:8] = wav[40:44] = b"\xff" * 4
    there = run("delay", "-", "-", "-t", "0", "--format", format, input=wav, text=False)
    back = run("delay", "-", "-", "-t", "0", "--format", "s16le", input=there.stdout, text=False)
    assert (there.returncode, there.stderr, back.returncode, back.stderr) == (0, b"", 0, b"")
    assert back.stdout == wav[44:]


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3", "a.ogg"])
def test_a_file_is_replaced_by_its_own_result(name):
    files.write(name, SOUND, 48000)
    succeed("delay", name, name, "-t", "0", "--tail", "100smp", "-f")
    with files.Reader(name) as reader:
        files.process(reader, name, lambda *a: files.Shift(*a, 0), tail="5smp", overwrite=True)
    assert len(files.read(name)[0]) == len(SOUND) + 105
    assert not drafts()


def test_a_take_is_aligned_in_place():
    soundfile.write("take.wav", np.pad(SOUND, ((5, 0), (0, 0))), 48000)
    succeed("align", "in.wav", "take.wav", "take.wav", "-f")
    assert_array_equal(files.read("take.wav")[0][: len(SOUND)], SOUND)


@pytest.mark.filterwarnings("error")
def test_an_mp3_that_states_no_length_is_whole():
    soundfile.write("a.mp3", SOUND, 48000, compression_level=0, bitrate_mode="CONSTANT")
    frames = Path("a.mp3").read_bytes()[960:]  # all but the first, which has the length
    Path("a.mp3").write_bytes(frames)
    assert len(files.read("a.mp3")[0]) == len(frames) // 960 * 1152


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "not.audio"])
def test_reading_leaves_no_descriptor_open(name):
    def next_descriptors():
        numbers = [os.open(os.devnull, os.O_RDONLY) for _ in range(8)]
        return [os.close(number) or number for number in numbers]

    def read():
        if name == "not.audio":
            with pytest.raises(ValueError, match="not an audio file"):
                files.read(name)
        else:
            files.read(name)

    Path(name).write_text("text" * 99) if name == "not.audio" else files.write(name, SOUND, 48000)
    read()
    before = next_descriptors()
    read()
    assert next_descriptors() == before


def test_outputs_that_differ_in_case_clash_only_if_the_disk_ignores_it():
    for path in map(Path, ["a/Take.wav", "b/take.wav"]):
        path.parent.mkdir()
        shutil.copy("in.wav", path)
    result = invoke("delay", "a", "b", "out/", "-t", "0", "-f")
    if Path("IN.WAV").exists():
        assert "would both become" in result.stderr
        assert result.exit_code == 1 and not Path("out").exists()
    else:
        assert sorted(path.name for path in Path("out").iterdir()) == ["Take.wav", "take.wav"]
    assert not drafts()


def test_the_draft_of_a_living_or_a_killed_run_does_not_disturb_another():
    command = [*COMMAND, "delay", "-", "out.wav", "-t", "0", "--raw", "s16:48000:2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as stalled:
        while not drafts() and stalled.poll() is None:
            time.sleep(0.01)
        succeed("delay", "in.wav", "out.wav", "-t", "0")
        assert len(drafts()) == 1
        stalled.kill()
    assert len(drafts()) == 1
    succeed("delay", "in.wav", "out.wav", "-t", "0", "-f")
    assert_array_equal(files.read("out.wav")[0], SOUND)
