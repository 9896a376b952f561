import hashlib
import json
import struct
import subprocess
import sys
import warnings

import numpy as np
import pytest
import soundfile
from mutagen.flac import FLAC
from mutagen.mp4 import MP4
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

from fdfaudio import FdfError, files
from fdfaudio.files import FileWarning
from support import AUDIO, needs_audio

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

SINE = 0.5 * np.sin(2 * np.pi * 440 / 48000 * np.arange(48000))


@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU"])
def test_reads_what_libsndfile_writes(tmp_path, container, endian):
    samples = np.random.default_rng(0).uniform(-1, 1, (1000, 4))
    path = tmp_path / "Ünï 音.DAT"
    for subtype in ["PCM_U8", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"]:
        if soundfile.check_format(container, subtype, endian):
            soundfile.write(path, samples, 44100, subtype, endian, container)
            ours, rate = files.read(path)
            assert rate == 44100
            assert_array_equal(ours, soundfile.read(path)[0], subtype)


def test_mp3_in_blocks_equals_a_whole_read(tmp_path):
    soundfile.write(tmp_path / "a.mp3", SINE, 48000)
    with files.Reader(tmp_path / "a.mp3") as reader:
        blocks = np.concatenate(list(reader.blocks(1024)))
    assert_allclose(blocks[:, 0], soundfile.read(tmp_path / "a.mp3")[0], atol=1e-6)


def test_mp3_that_states_no_length_is_read_to_its_end(tmp_path, ffmpeg):
    loud_then_silent = np.r_[np.random.default_rng(0).uniform(-0.5, 0.5, 24000), np.zeros(96000)]
    soundfile.write(tmp_path / "a.wav", loud_then_silent, 48000)
    for effect in ["anull", "areverse"]:
        ffmpeg(
            "-i", tmp_path / "a.wav", "-af", effect, "-q:a", 0, "-write_xing", 0, tmp_path / "a.mp3"
        )
        assert len(files.read(tmp_path / "a.mp3")[0]) == len(ffmpeg.decode(tmp_path / "a.mp3", 1))


@needs_audio
def test_flac_that_states_no_length_is_read_to_its_end(ffmpeg):
    path = AUDIO / "flac" / "45_no_total_number_of_samples_set.flac"
    assert_array_equal(files.read(path)[0], ffmpeg.decode(path, 2))


@needs_audio
def test_aiff_files_hold_their_published_samples():
    descriptions = sorted((AUDIO / "aiff").glob("*.json"))
    assert len(descriptions) > 90
    for description in descriptions:
        expected = json.loads(description.read_text())
        (path,) = description.parent.glob(description.stem + ".aif*")
        samples, rate = files.read(path)
        assert rate == pytest.approx(expected["sampleRate"]), path
        assert samples.shape == (expected["samplesPerChannel"], expected["channels"]), path
        if expected["codec"] not in ("pcm_bef", "pcm_lef"):
            bits = -(-expected["sampleSize"] // 8) * 8 if "pcm" in expected["codec"] else 16
            samples = samples * 2 ** (bits - 1) + 128 * (expected["codec"] == "pcm_beu")
        start, end = (np.array(expected[k], float).T for k in ("startSamples", "endSamples"))
        tolerance = expected.get("tolerance", 1e-6)
        assert_allclose(samples[: len(start)], start, atol=tolerance, err_msg=path.name)
        assert_allclose(samples[len(samples) - len(end) :], end, atol=tolerance, err_msg=path.name)


@pytest.mark.parametrize(
    "extension", ["wav", "aiff", "caf", "w64", "au", "flac", "ogg", "opus", "mp3"]
)
def test_a_truncated_file_is_read_as_far_as_it_goes(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    files.write(path, np.random.default_rng(0).uniform(-0.3, 0.3, (48000 * 4, 2)), 48000)
    whole, _ = files.read(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.warns(FileWarning, match="cut short|damaged"):
        part, _ = files.read(path)
    assert 0.45 < len(part) / len(whole) < 0.7
    assert_array_equal(part, whole[: len(part)])


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_whose_header_was_never_finished_is_read_whole(tmp_path, noise, size):
    soundfile.write(tmp_path / "a.wav", noise, 48000)
    data = bytearray((tmp_path / "a.wav").read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, size)
    (tmp_path / "a.wav").write_bytes(data)
    assert_array_equal(files.read(tmp_path / "a.wav")[0], noise)


@pytest.mark.parametrize("padding", [b"", b"\0", b" "])
def test_an_odd_chunk_may_lack_its_padding(tmp_path, noise, padding):
    soundfile.write(tmp_path / "a.wav", noise, 48000)
    data = (tmp_path / "a.wav").read_bytes()
    (tmp_path / "a.wav").write_bytes(data[:36] + b"note\3\0\0\0abc" + padding + data[36:])
    assert_array_equal(files.read(tmp_path / "a.wav")[0], noise)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"Dear diary,\n" * 50, "not an audio file"),
        (b"RIFF\0\0\0\0WAVE", "no fmt chunk"),
        (b"RIFF\0\0\0\0WAVEfmt \2\0\0\0\1\0data\0\0\0\0", "header is damaged"),
        (b"RIFF\0\0\0\0WAVEfmt \20\0\0\0\1\0\1\0" + bytes(8) + b"\2\0\20\0data\0\0\0\0", "0 Hz"),
    ],
)
def test_what_is_not_audio_is_refused_by_name_and_cause(tmp_path, content, cause):
    (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(ValueError, match=rf"bad\.wav: .*{cause}"):
        files.read(tmp_path / "bad.wav")


@pytest.mark.parametrize("extension", ["wav", "aiff", "caf", "w64", "flac", "ogg", "m4a"])
def test_a_corrupted_header_gives_audio_or_a_named_error(tmp_path, noise, extension):
    warnings.simplefilter("ignore", FileWarning)
    path = tmp_path / f"a.{extension}"
    metadata = files.Metadata({"title": ["é"]}, markers=(files.Marker(1, 5, "x"),), channel_mask=3)
    files.write(path, noise[:300], 48000, metadata=metadata)
    intact, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(60):
        data = np.frombuffer(intact, np.uint8).copy()
        data[random.integers(0, 250, 3)] = random.choice([0, 1, 127, 255], 3)
        path.write_bytes(data[: random.choice([len(data), random.integers(250)], p=[0.8, 0.2])])
        try:
            assert files.read(path)[0].ndim == 2
        except ValueError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("codec", ["aac", "alac"])
def test_m4a_is_read_through_pyav(tmp_path, ffmpeg, codec):
    soundfile.write(tmp_path / "a.wav", SINE, 48000)
    ffmpeg("-i", tmp_path / "a.wav", "-c:a", codec, "-metadata", "title=Tone", tmp_path / "a.m4a")
    with files.Reader(tmp_path / "a.m4a") as reader:
        assert reader.info.metadata.tags["title"] == ["Tone"]
        assert np.std(reader.read()[:, 0] - SINE) < (0.02 if codec == "aac" else 2e-5)


def test_m4a_from_itunes_has_its_true_length(tmp_path, ffmpeg):
    soundfile.write(tmp_path / "a.wav", SINE, 48000)
    ffmpeg("-i", tmp_path / "a.wav", "-use_editlist", 0, tmp_path / "a.m4a")
    tagged = MP4(tmp_path / "a.m4a")
    tagged["----:com.apple.iTunes:iTunSMPB"] = [b" 00000000 00000400 00000080 %016X" % len(SINE)]
    tagged.save()
    assert np.std(files.read(tmp_path / "a.m4a")[0][:, 0] - SINE) < 0.02


def test_a_voc_file_of_many_blocks(tmp_path, ffmpeg):
    soundfile.write(tmp_path / "a.wav", SINE, 48000)
    ffmpeg("-i", tmp_path / "a.wav", "-c:a", "pcm_s16le", tmp_path / "a.voc")
    assert_allclose(files.read(tmp_path / "a.voc")[0][:, 0], SINE, atol=2**-15)


def test_without_pyav_the_message_names_the_remedy(tmp_path, monkeypatch):
    files.write(tmp_path / "a.m4a", SINE, 48000)
    files.write(tmp_path / "a.flac", SINE, 48000, depth=32)
    monkeypatch.setitem(sys.modules, "av", None)
    for name, kind in [("a.m4a", "M4A"), ("a.flac", "32-bit FLAC")]:
        with pytest.raises(FdfError, match=rf"{name}: reading {kind} needs PyAV.*fdfaudio\[av\]"):
            files.read(tmp_path / name)


def test_file_work_needs_neither_portaudio_nor_numba(tmp_path):
    script = (
        "import sys; from fdfaudio import files;"
        "files.write('a.flac', [0.5], 8000); files.read('a.flac');"
        "assert not {'sounddevice', 'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@needs_audio
def test_flac_files_match_the_checksums_of_their_samples():
    paths = sorted((AUDIO / "flac").glob("*.flac"))
    assert len(paths) > 10
    for path in paths:
        stream = FLAC(path).info
        bits = stream.bits_per_sample
        steps = (files.read(path)[0] * 2 ** (bits - 1)).astype("<i4")
        raw = steps.view(np.uint8).reshape(-1, 4)[:, : -(-bits // 8)].tobytes()
        assert int(hashlib.md5(raw).hexdigest(), 16) == stream.md5_signature, path.name


@needs_audio
@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
@pytest.mark.filterwarnings("ignore::fdfaudio.files.FileWarning")
def test_wav_files_are_read_as_scipy_reads_them():
    paths = [*(AUDIO / "wav").glob("*.wav"), *(AUDIO / "bwf").glob("*.[wW][aA][vV]")]
    exotic = ("36bit", "45bit", "53bit", "64bit", "ulaw")
    assert len(paths) > 20
    for path in (path for path in paths if not path.stem.endswith(exotic)):
        theirs = wavfile.read(path)[1]
        if theirs.dtype.kind != "f":
            theirs = theirs / 2 ** (8 * theirs.itemsize - 1) - (theirs.dtype.kind == "u")
        assert_array_equal(files.read(path)[0], theirs.reshape(len(theirs), -1), path.name)
