import struct

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from fdfaudio import files
from fdfaudio.files.metadata import Chunk
from support import invoke, run
from support.signals import noise


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = (noise(30_000, 2) / 2).astype(np.float32)
    markers = (files.Marker(1, 14_700),)
    files.write("in.wav", x, 44_100, depth="float", metadata=files.Metadata(markers=markers))
    return x


def result(*arguments):
    done = invoke(*arguments, "in.wav", "out.wav", "--force")
    assert done.exit_code == 0, done.output
    with files.Reader("out.wav") as reader:
        return files.read("out.wav", "float32")[0], reader.info


@pytest.mark.parametrize(("typed", "rate"), [("48kHz", 48_000), ("44.1k", 44_100), ("300", 300)])
def test_resample_gives_the_librarys_samples_and_moves_markers(source, typed, rate):
    y, info = result("resample", "--rate", typed)
    assert np.array_equal(y, fdf.resample(source, 44_100, rate))
    assert (info.sample_rate, info.metadata.markers[0].frame) == (rate, rate // 3)


@pytest.mark.parametrize(
    ("typed", "speed"),
    [
        ("1.04", 1.04),
        ("104%", 1.04),
        ("-2st", 2 ** (-1 / 6)),
        ("25/23.976", 25 / 23.976),
        ("4x", 4),
        ("+50.000 ppm", 1.00005),
        ("-2000ppm", 0.998),
    ],
)
def test_speed_takes_its_usual_spellings(source, typed, speed):
    y, info = result("speed", "--by", typed)
    np.testing.assert_allclose(y, fdf.varispeed(source, speed), atol=1e-6)
    assert (info.sample_rate, info.metadata.markers[0].frame) == (44_100, round(14_700 / speed))


def test_speed_follows_a_curve_and_so_do_markers(source, tmp_path):
    (tmp_path / "curve.csv").write_text("time (s),speed\n0.1,50%\n0.3,12st\n0.3,0.7\n0.5,1.1\n")
    y, info = result("speed", "--curve", "curve.csv")
    speeds = np.interp(np.arange(50_000), [4410, 13_230, 13_230, 22_050], [0.5, 2, 0.7, 1.1])
    np.testing.assert_allclose(y, fdf.varispeed(source, speeds), atol=1e-6)
    assert np.cumsum([0, *speeds])[info.metadata.markers[0].frame] == pytest.approx(14_700, abs=0.6)


def looped(start, length):
    """The same loop in each of the ways that files state one."""
    smpl = bytes(28) + struct.pack("<2I6I", 1, 0, 0, 0, start, start + length - 1, 0, 0)
    inst = bytes(8) + struct.pack(">6H", 1, 1, 2, 0, 0, 0)
    markers = files.Marker(1, start), files.Marker(2, start + length)
    return {
        "wav": files.Metadata(chunks=(Chunk(b"smpl", smpl, ("wav",)),)),
        "aiff": files.Metadata(markers=markers, chunks=(Chunk(b"INST", inst, ("aiff",)),)),
        "flac": files.Metadata({"loopstart": [str(start)], "looplength": [str(length)]}),
    }


@pytest.mark.parametrize("format", ["wav", "aiff", "flac"])
@pytest.mark.parametrize(
    ("rate", "start", "length"),
    [(44_100, 2002, 260), (88_200, 4004, 520), (11_025, 500, 65), (48_000, 2179, 283)],
)
def test_a_samplers_loop_keeps_its_length_or_warns(tmp_path, format, rate, start, length):
    source, target = tmp_path / f"in.{format}", tmp_path / f"out.{format}"
    files.write(source, np.zeros(2000), 22_050, metadata=looped(1001, 130)[format])
    done = invoke("resample", source, target, "--rate", rate)
    assert ("no whole length fits" in done.output) == (rate == 48_000)
    with files.Reader(target) as reader:
        found, expected = reader.info.metadata, looped(start, length)[format]
    assert (found.markers, found.tags) == (expected.markers, expected.tags)
    if format == "wav":
        assert [c.data[28:] for c in found.chunks if c.id == b"smpl"] == [
            expected.chunks[0].data[28:]
        ]


@pytest.mark.parametrize("rate", [88_200, 14_700, 48_000])
def test_a_file_may_be_a_loop(source, rate):
    done = invoke("resample", "in.wav", "out.wav", "--rate", rate, "--loop")
    assert ("no whole length fits" in done.output) == (rate == 48_000)
    y = files.read("out.wav", "float32")[0]
    assert np.array_equal(y, fdf.resample(source, 44_100, rate, edges="wrap"))


def test_precise_is_played_in_float64(source):
    invoke("speed", "in.wav", "out.wav", "--by=1.25", "--filter=precise", "--bits=double")
    expected = fdf.varispeed(source.astype(float), 1.25, filter="precise")
    assert np.array_equal(files.read("out.wav", "float64")[0], expected)


def test_a_speed_out_of_range_is_blamed_on_its_curve(source, tmp_path):
    (tmp_path / "curve.csv").write_text("time_s,speed\n0,1\n1,9\n")
    said = invoke("speed", "in.wav", "out.wav", "--curve", "curve.csv").stderr
    assert said == "Error: curve.csv: a speed must be from 0.25 to 4, not 9\n"


def test_a_pipe_is_resampled(source, tmp_path):
    piped = run(
        "resample", "-", "-", "-r", "16000", input=(tmp_path / "in.wav").read_bytes(), text=False
    )
    (tmp_path / "piped.wav").write_bytes(piped.stdout)
    assert np.array_equal(
        files.read("piped.wav", "float32")[0], fdf.resample(source, 44_100, 16_000)
    )


@pytest.mark.parametrize(("name", "old"), [("out.opus", 44_100), ("out.mp3", 96_000)])
def test_a_rate_that_the_format_cannot_hold_is_converted(tmp_path, name, old):
    tone, loop = np.sin(2 * np.pi * 1000 * np.arange(old) / old) / 2, {"loopstart": [str(old // 2)]}
    files.write(tmp_path / "in.flac", tone, old, metadata=files.Metadata(loop))
    done = invoke("delay", tmp_path / "in.flac", tmp_path / name, "-t", "0smp")
    assert done.exit_code == 0 and "resampled to 48000 Hz" in done.output
    y, rate = soundfile.read(tmp_path / name)
    assert (rate, len(y), abs(np.fft.rfft(y)).argmax()) == (48_000, 48_000, 1000)
    with files.Reader(tmp_path / name) as reader:
        assert reader.info.metadata.tags["loopstart"] == ["24000"]


@pytest.mark.parametrize(
    "arguments",
    [f"resample --rate={bad}" for bad in ("0", "-48k", "nan", "inf", "1e9", "48")]
    + [f"speed --by={bad}" for bad in ("0", "-1", "nan", "1/0", "4.1", "+25%", "9e9st", "3ms")],
)
def test_a_bad_rate_or_speed_states_the_range(source, tmp_path, arguments):
    done = invoke(*arguments.split(), "in.wav", "out.wav")
    assert done.exit_code and " from " in done.output and " to " in done.output
    assert not (tmp_path / "out.wav").exists()


def test_delay_takes_a_bare_zero_polarity_alone_and_more_channels(source):
    y, _ = result("delay", "--time", "0,-47.6smp", "--tail", "cut")
    np.testing.assert_allclose(y, fdf.delay(source, [[0, -47.6]]), atol=1e-6)
    assert np.array_equal(result("delay", "--invert")[0], -source)
    assert np.array_equal(result("delay", "--invert-channel", "2")[0], source * [1, -1])
    assert "no channel 3" in invoke("delay", "in.wav", "bad.wav", "--invert-channel=3").output
    files.write("in.wav", source[:, 0], 44_100, depth="float")
    y, _ = result("delay", "--time", "0,1.5smp,3smp", "--channels", "3", "--tail", "cut")
    np.testing.assert_allclose(y, fdf.delay(source[:, 0], [[0, 1.5, 3]]), atol=1e-6)
