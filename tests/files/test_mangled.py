"""Files as they really come: cut, padded, joined, and wrapped in other tags."""

import re
import struct
import sys
import time
import tracemalloc
import warnings
from io import BytesIO

import numpy as np
import pytest
import soundfile
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mutagen import apev2, id3
from numpy.testing import assert_allclose, assert_array_equal

from fdfaudio import files
from fdfaudio.files import FileWarning
from fdfaudio.files.formats import FORMATS

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

SOUNDS = [np.random.default_rng(n).integers(-900, 900, (n, 1)) / 4096 for n in (20_001, 15_000)]
ID3V1 = b"TAG" + b"A title".ljust(30, b"\0") + bytes(94) + b"\xff"


def id3v2(*frames):
    tag, buffer = id3.ID3(), BytesIO()
    for frame in frames:
        tag.add(frame)
    tag.save(buffer)
    return buffer.getvalue()


def ape(**items):
    tag, buffer = apev2.APEv2(), BytesIO()
    tag.update(items)
    tag.save(buffer)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The samples of some bytes, and their metadata."""
    path = tmp_path_factory.mktemp("mangled") / "file"

    def read(data):
        path.write_bytes(data)
        with files.Reader(path) as reader:
            return reader.read(), reader.info.metadata

    return read


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Two files of every format that we write: their bytes, and their audio."""
    path, made = tmp_path_factory.mktemp("whole") / "file", {}
    for format in FORMATS:
        for take, sound in enumerate(SOUNDS):
            files.write(path, sound, 48000, format=format)
            is_lossy = FORMATS[format].depths == (None,)
            audio = soundfile.read(path, always_2d=True)[0] if is_lossy else sound
            made[format, take] = path.read_bytes(), audio
    return made


@pytest.fixture
def stream(tmp_path, ffmpeg):
    """An MP3 as it is broadcast, with no header, and its audio."""
    path = tmp_path / "stream.mp3"
    noise = ["-f", "lavfi", "-i", "anoisesrc=d=1:a=0.3:seed=1:r=44100"]
    ffmpeg(*noise, "-b:a", "128k", "-write_xing", 0, "-id3v2_version", 0, path)
    return path.read_bytes(), ffmpeg.decode(path, 1)


@pytest.fixture
def no_pyav(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("other", [None, "mp3", "flac", "wav"])
def test_joined_files_are_read_whole_and_without_a_gap(read, whole, format, other):
    (first, a), (second, b) = whole[format, 0], whole[other or format, 1]
    assert_allclose(read(first + second + first)[0], np.r_[a, b, a], atol=1e-6)


@pytest.mark.parametrize("format", FORMATS)
def test_padding_and_foreign_tags_may_surround_any_file(read, whole, format):
    data, audio = whole[format, 0]
    before = id3v2(id3.TIT2(3, "A title that is whole")) + bytes(501)
    samples, metadata = read(before + data + ape(Artist="B") + ID3V1 + bytes(70_000))
    assert_allclose(samples, audio, atol=1e-6)
    assert_allclose(read(data + bytes(70_000))[0], audio, atol=1e-6)
    assert (metadata.tags["title"], metadata.tags["artist"]) == (["A title that is whole"], ["B"])
    assert not metadata.uncarried


def test_tags_that_disagree_or_cannot_be_read_are_named(read, whole):
    lyrics = b"LYRICSBEGININD0000200"
    after = ape(Title="Other") + lyrics + b"%06dLYRICS200" % len(lyrics) + ID3V1
    metadata = read(id3v2(id3.TIT2(3, "A title")) + whole["mp3", 0][0] + after)[1]
    assert metadata.tags == {"title": ["A title"]}
    assert metadata.uncarried == ("the title of another tag (APE)", "the Lyrics3 tag")


@pytest.mark.parametrize(
    "formats",
    [
        *((name, name) for name in ("VOC", "NIST", "SVX", "MAT5", "WVE", "XI", "PVF", "PAF")),
        *(("VOC", "WAV"), ("NIST", "FLAC"), ("FLAC", "VOC")),
    ],
)
def test_joined_files_of_rare_formats_are_read_whole(read, tmp_path, formats):
    parts = []
    for sound, format in zip(SOUNDS, formats, strict=True):
        soundfile.write(tmp_path / "part", sound, 8000, format=format)
        parts.append((tmp_path / "part").read_bytes())
    assert_array_equal(read(b"".join(parts))[0], np.concatenate([read(p)[0] for p in parts]))


def test_a_joined_file_of_another_rate_is_named(read, whole, tmp_path):
    files.write(tmp_path / "b.mp3", SOUNDS[1], 44100)
    data, audio = whole["mp3", 0]
    with pytest.warns(FileWarning, match="part 2 of the 3 .* 1 channel at 44100 Hz"):
        samples, _ = read(data + (tmp_path / "b.mp3").read_bytes() + data)
    assert_allclose(samples, np.r_[audio, audio], atol=1e-6)


@pytest.mark.usefixtures("no_pyav")
class TestMp3:
    def test_cut_in_a_frame(self, read, stream):
        with pytest.warns(FileWarning, match="it is cut short"):
            samples, _ = read(stream[0][:-100])
        assert_allclose(samples, stream[1][:-1152], atol=1e-4)

    def test_after_zeros(self, read, stream):
        assert_allclose(read(bytes(500) + stream[0])[0], stream[1], atol=1e-4)

    def test_starting_inside_a_frame(self, read, stream):
        with pytest.warns(FileWarning, match="317 bytes, the first at 0, are neither audio nor"):
            samples, _ = read(stream[0][100:])
        assert len(samples) == len(stream[1]) - 1152
        assert_allclose(samples[4000:], stream[1][5152:], atol=1e-4)

    def test_with_a_stream_joined_to_a_file_that_states_its_length(self, read, stream, tmp_path):
        soundfile.write(tmp_path / "a.mp3", SOUNDS[0], 44100)
        expected = np.r_[soundfile.read(tmp_path / "a.mp3", always_2d=True)[0], stream[1]]
        samples, _ = read((tmp_path / "a.mp3").read_bytes() + stream[0])
        assert_allclose(samples, expected, atol=1e-4)

    def test_whose_header_states_too_few_frames(self, read, tmp_path, ffmpeg):
        ffmpeg("-f", "lavfi", "-i", "sine=d=1", "-b:a", "128k", tmp_path / "a.mp3")
        data = bytearray((tmp_path / "a.mp3").read_bytes())
        struct.pack_into(">I", data, data.index(b"Info") + 8, 10)
        assert len(read(data)[0]) >= 44100

    def test_with_text_between_its_frames(self, read, stream, capfd):
        data, audio = stream
        middle = [
            match.start() for match in re.finditer(re.escape(data[:2]) + b"[\x90\x92]", data)
        ][20]
        with pytest.warns(FileWarning, match="22 bytes"):
            samples, _ = read(data[:middle] + b"StreamTitle='A song';\n" + data[middle:])
        assert_allclose(samples, audio, atol=1e-4)
        assert not capfd.readouterr().err

    @pytest.mark.parametrize(
        "flags",
        ["-ar 8000 -f mp3", "-ar 22050 -ac 2 -f mp3", "-ar 48000 -f mp2", "-ar 24000 -f mp2"],
    )
    def test_of_any_version_and_layer(self, read, ffmpeg, tmp_path, flags):
        ffmpeg("-f", "lavfi", "-i", "sine=d=1", *flags.split(), tmp_path / "a")
        expected = ffmpeg.decode(tmp_path / "a", 1 + ("-ac" in flags))
        samples, _ = read(2 * (tmp_path / "a").read_bytes())
        assert len(samples) == 2 * len(expected)
        assert_allclose(samples[: len(expected)], expected, atol=1e-3)

    def test_inside_a_wav(self, read, stream, ffmpeg, tmp_path):
        ffmpeg("-i", tmp_path / "stream.mp3", "-c", "copy", tmp_path / "a.wav")
        assert_allclose(read((tmp_path / "a.wav").read_bytes())[0], stream[1], atol=1e-4)


@pytest.mark.parametrize("name", ["a.mka", "a.avi", "a.mp4", "a.mpg", "a.ts"])
def test_mp3_frames_in_a_container_are_left_to_ffmpeg(read, stream, ffmpeg, tmp_path, name):
    ffmpeg("-i", tmp_path / "stream.mp3", "-c", "copy", tmp_path / name)
    samples, _ = read((tmp_path / name).read_bytes())
    assert_allclose(samples, ffmpeg.decode(tmp_path / name, 1), atol=1e-4)


def test_a_playlist_does_not_open_the_files_that_it_names(read, stream, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="not an audio file"):
        read(b"ffconcat version 1.0\nfile stream.mp3\n")


@pytest.mark.parametrize("flags", ["-f matroska", "-f wv", "-f asf", "-c:a pcm_mulaw -f wav"])
def test_a_cut_is_reported_in_formats_that_are_only_read(read, ffmpeg, tmp_path, flags):
    ffmpeg("-f", "lavfi", "-i", "anoisesrc=d=3", *flags.split(), tmp_path / "a")
    data = (tmp_path / "a").read_bytes()
    assert len(read(data)[0]) == pytest.approx(3 * 48000, rel=0.02)
    with pytest.warns(FileWarning, match="cut short|damaged"):
        read(data[: len(data) * 2 // 3])


formats = st.sampled_from(list(FORMATS))
pads = st.sampled_from([b"\0", b"\xff", b"junk"]).flatmap(
    lambda pad: st.integers(1, 3000).map(lambda count: pad * count)
)
# The bytes that are cut from the end: a few, or any number.
cuts = st.one_of(st.just(0), st.integers(1, 40), st.floats(0, 1))


@settings(max_examples=200)
@given(
    format=formats,
    before=st.one_of(st.just(b""), pads),
    cut=cuts,
    after=st.one_of(st.just(b""), pads),
    other=st.one_of(st.none(), formats),
)
def test_any_mangling_gives_the_right_audio_a_warning_or_a_clear_error(
    read, whole, format, before, cut, after, other
):
    data, audio = whole[format, 0]
    data = data[: len(data) - (cut if isinstance(cut, int) else round(cut * len(data)))]
    missing = len(whole[format, 0][0]) - len(data)
    assume(len(data) > 200 or not (after or other))  # or they would pass for fields of its header
    if missing and (after or other):
        # Nothing tells samples from other bytes that take their place: add more than was cut.
        after += b"junk" * (missing // 4 + 1)
    if other:
        after, audio = after + whole[other, 1][0], np.r_[audio, whole[other, 1][1]]
    is_harmed = missing or before.strip(b"\0")
    started = time.process_time()
    tracemalloc.start()
    try:
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always", FileWarning)
            samples, _ = read(before + data + after)
    except ValueError as error:
        assert re.search(r"file: its? ", str(error))
        assert is_harmed
    else:
        if not (told and is_harmed):  # junk after a file is reported, but costs no audio
            assert_allclose(samples, audio, atol=1e-6)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 30e6
    assert time.process_time() - started < 10


def test_24_bits_at_the_bottom_of_four_bytes(read):
    """As arecord -f S24_LE writes them, with or without the sign in the spare byte."""
    steps = np.array([-96, 23052, 8388607, -8360672], "<i4")
    for words in (steps, steps & 0xFFFFFF, steps << 8):
        for extension in (b"", struct.pack("<HHII", 22, 24, 3, 1) + bytes(12)):
            code, bits = (0xFFFE, 32) if extension else (1, 24)
            fmt = struct.pack("<HHIIHH", code, 2, 48000, 384000, 8, bits) + extension
            header = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<I", len(fmt)) + fmt
            data = bytes(80_000) + words.tobytes()
            samples, _ = read(header + b"data" + struct.pack("<I", len(data)) + data)
            assert_array_equal(samples[-2:].ravel() * 2**23, steps)


def test_clipped_samples_in_flac_do_not_pass_for_mpeg_frames(tmp_path):
    loud = np.random.default_rng(0).uniform(-2, 2, (48000, 2)).clip(-1, 1)
    files.write(tmp_path / "a.flac", loud, 48000)
    assert abs(files.read(tmp_path / "a.flac")[0] - loud).max() < 2**-22
