import json
import shlex
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fdfaudio import files
from support import invoke

av = pytest.importorskip("av")

RATE, PACKET = 16_000, 800
SOUND, OTHER = np.random.default_rng(0).integers(-8000, 8000, (2, RATE), np.int16)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files.write("recorder.wav", np.r_[OTHER[:400], SOUND, OTHER] / 32768, RATE, depth=16)


def film(name, *tracks, stamp=lambda frame: frame, codec="pcm_s16le", origin=0):
    """A second of picture. The last track is the default, and `stamp` may drop a packet."""
    with av.open(name, "w") as video:
        picture = video.add_stream("mpeg4", 10, width=32, height=32)
        streams = [video.add_stream(codec, RATE, layout="mono") for _ in tracks]
        streams[-1].disposition = av.stream.Disposition.default.value
        for number in range(10):
            frame = av.VideoFrame.from_ndarray(np.full((32, 32, 3), 20 * number, np.uint8))
            frame.pts = 10 * origin + number
            video.mux(picture.encode(frame))
        for stream, track in zip(streams, tracks, strict=True):
            for start in range(0, RATE, PACKET):
                if stamp(start) is not None:
                    frame = av.AudioFrame.from_ndarray(
                        track[None, start:][:, :PACKET], "s16", "mono"
                    )
                    frame.rate, frame.time_base = RATE, Fraction(1, RATE)
                    frame.pts = origin * RATE + stamp(start)
                    video.mux(stream.encode(frame))
        for stream in (picture, *streams):
            video.mux(stream.encode(None))


def run(line, status=0):
    result = invoke(*shlex.split(line))
    assert result.exit_code == status, result.output
    return result


def delay(line):
    return json.loads(run(f"align {line} --json").stdout)["delay_samples"]


def picture_of(name):
    with av.open(name) as video:
        packets = [packet for packet in video.demux(video=0) if packet.size]
        return [(bytes(packet), packet.pts * packet.time_base) for packet in packets]


@pytest.mark.parametrize(
    ("name", "silent", "origin"),
    [("a.mkv", range(4000), 0), ("a.mov", range(4000), 0), ("a.mkv", range(4000, 8000), 3)],
)
def test_a_late_start_and_a_gap_are_silence(name, silent, origin):
    film(name, SOUND, stamp=lambda frame: None if frame in silent else frame, origin=origin)
    expected = SOUND / 32768
    expected[silent] = 0
    assert_array_equal(files.read(name)[0][:, 0], expected)


def test_jitter_is_no_gap_and_sound_that_overlaps_is_dropped():
    film("a.mkv", SOUND, stamp=lambda frame: frame + 320 * (frame == 2400) - 480 * (frame >= 8000))
    assert_array_equal(files.read("a.mkv")[0][:, 0] * 32768, np.delete(SOUND, range(8000, 8480)))


def test_the_default_track_is_read_and_any_can_be_chosen():
    film("a.mkv", OTHER[::-1].copy(), SOUND)
    assert delay("a.mkv recorder.wav") == 400
    assert delay("a.mkv a.mkv --audio-track 1 --reference-track 1") == 0
    assert "unrelated" in run("align recorder.wav a.mkv --audio-track 1", 1).stderr
    assert "see --reference-track" in run("align a.mkv a.mkv --audio-track 1", 1).stderr
    assert "no audio track 3" in run("align recorder.wav a.mkv --audio-track 3", 1).stderr


@pytest.mark.parametrize("name", ["out.mkv", "out.mov", "out.mp4"])
def test_the_picture_is_copied_under_the_aligned_sound(name):
    film("camera.mkv", SOUND)
    run(f"align camera.mkv recorder.wav {name}")
    assert picture_of(name) == picture_of("camera.mkv")
    assert delay(f"camera.mkv {name}") == pytest.approx(0, abs=0.05)
    assert len(sound := files.read(name)[0][:, 0]) == RATE
    assert np.array_equal(sound * 32768, SOUND) == (name != "out.mp4")


def test_a_video_that_cannot_be_written_is_refused_with_its_cause():
    film("camera.mkv", SOUND)
    assert "has none" in run("align recorder.wav camera.mkv out.mkv", 1).stderr
    assert (
        "cannot hold a picture in mpeg4" in run("align camera.mkv recorder.wav out.webm", 1).stderr
    )
    assert sorted(path.name for path in Path().iterdir()) == ["camera.mkv", "recorder.wav"]


def test_a_folder_stands_for_its_videos():
    Path("cameras").mkdir()
    film("cameras/a.mp4", SOUND, codec="aac")
    (row,) = json.loads(run("align recorder.wav cameras synced --json").stdout)
    assert row["delay_samples"] == pytest.approx(-400, abs=0.05)
    assert Path("synced/a.wav").is_file()
