import struct
from dataclasses import replace

import mutagen
import numpy as np
import pytest
from mutagen import id3

from fdfaudio import files
from fdfaudio.files import FileWarning, Marker, Metadata, Picture
from fdfaudio.files.metadata import Chunk
from support import AUDIO, needs_audio

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

TAGS = {"title": ["Größe 音"], "artist": ["A"], "album": ["B"], "comment": ["take 3"]}
MARKERS = (Marker(1, 10, "début"), Marker(2, 4000, "end"))


def metadata_of(path):
    with files.Reader(path) as reader:
        return reader.info.metadata


def copy(source, target):
    with files.Reader(source) as reader:
        info = reader.info
        files.write(
            target, reader.read(), info.sample_rate, depth=info.depth, metadata=info.metadata
        )


@pytest.mark.parametrize(
    "extension", ["wav", "w64", "aiff", "caf", "flac", "ogg", "opus", "mp3", "m4a"]
)
def test_tags_reach_every_format(tmp_path, ffmpeg, noise, extension):
    path = tmp_path / f"a.{extension}"
    files.write(path, noise / 4, 48000, metadata=Metadata(TAGS))
    assert TAGS.items() <= metadata_of(path).tags.items()
    report = ffmpeg.probe(path)
    found = report["format"].get("tags", {}) | report["streams"][0].get("tags", {})
    assert {"Größe 音", "A", "B", "take 3"} <= set(found.values())


@pytest.mark.parametrize("extension", ["wav", "aiff", "caf", "flac", "ogg", "opus", "mp3", "m4a"])
def test_tags_are_read_as_ffmpeg_writes_them(tmp_path, ffmpeg, extension):
    path = tmp_path / f"a.{extension}"
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1:r=48000", "-metadata", "title=Größe", path)
    assert metadata_of(path).tags["title"] == ["Größe"]


def test_a_western_tag_is_read_through_pyav(tmp_path, ffmpeg):
    path = tmp_path / "a.mka"
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", "-metadata", "title=Cafe", "-c:a", "flac", path)
    path.write_bytes(path.read_bytes().replace(b"Cafe", "Café".encode("cp1252")))
    assert metadata_of(path).tags["title"] == ["Café"]


def test_pictures_and_unusual_tags_survive_a_tour_of_the_formats(tmp_path, noise):
    tags = {"artist": ["A", "B"], "mood": ["calm"], "date": ["last May"], "tracknumber": ["3/12"]}
    pictures = (Picture(b"\x89PNG" + bytes(99), "image/png"),)
    source = tmp_path / "start.flac"
    files.write(source, noise / 4, 48000, metadata=Metadata(tags, pictures))
    for extension in ["wav", "mp3", "aiff", "m4a", "ogg", "flac"]:
        copy(source, source := tmp_path / f"a.{extension}")
    final = mutagen.File(source)
    assert {name: final[name] for name in tags} == tags
    assert [(p.data, p.mime) for p in final.pictures] == [(pictures[0].data, "image/png")]


def test_other_id3_frames_are_kept_where_id3_goes_and_named_elsewhere(tmp_path, noise):
    files.write(tmp_path / "a.mp3", noise / 4, 48000)
    tag = id3.ID3()
    tag.add(frame := id3.GEOB(mime="x/y", desc="Beat grid", data=b"\1\2"))
    tag.save(tmp_path / "a.mp3", v2_version=3)
    for name in ["b.mp3", "b.wav"]:
        copy(tmp_path / "a.mp3", tmp_path / name)
        assert mutagen.File(tmp_path / name)[frame.HashKey].data == frame.data
    with pytest.warns(FileWarning, match="not carried over to FLAC: ID3 GEOB$"):
        copy(tmp_path / "a.mp3", tmp_path / "b.flac")


@pytest.mark.parametrize("extension", ["wav", "aiff", "caf"])
def test_markers_and_layout_are_kept(tmp_path, ffmpeg, extension):
    path = tmp_path / f"a.{extension}"
    files.write(
        path, np.zeros((4800, 3)), 48000, metadata=Metadata(markers=MARKERS, channel_mask=11)
    )
    assert metadata_of(path).markers == MARKERS
    assert metadata_of(path).channel_mask == 11
    assert ffmpeg.probe(path)["streams"][0]["channel_layout"] == "2.1"


def test_ffmpeg_finds_our_cue_points(tmp_path, ffmpeg, noise):
    files.write(tmp_path / "a.wav", noise, 48000, metadata=Metadata(markers=MARKERS))
    chapters = ffmpeg.probe(tmp_path / "a.wav")["chapters"]
    assert [(c["start"], c["tags"]["title"]) for c in chapters] == [(10, "début"), (4000, "end")]


def test_an_unusual_layout_is_kept_in_flac_and_reported_in_ogg(tmp_path, ffmpeg):
    files.write(tmp_path / "a.flac", np.zeros((4800, 3)), 48000, metadata=Metadata(channel_mask=11))
    assert ffmpeg.probe(tmp_path / "a.flac")["streams"][0]["channel_layout"] == "2.1"
    with pytest.warns(FileWarning, match="the channel layout"):
        copy(tmp_path / "a.flac", tmp_path / "a.ogg")


def test_a_chunk_is_rewritten_only_when_its_meaning_changes(tmp_path, ffmpeg, noise):
    legacy = Chunk(b"LIST", b"INFOINAM\4\0\0\0\x89\xb9!\0IXYZ\2\0\0\0z\0", ("wav",))
    files.write(tmp_path / "a.wav", noise, 48000)
    plain = (tmp_path / "a.wav").read_bytes()
    (tmp_path / "a.wav").write_bytes(plain + b"LIST" + struct.pack("<I", 26) + legacy.data)
    copy(tmp_path / "a.wav", tmp_path / "b.wav")
    assert legacy.data in (tmp_path / "b.wav").read_bytes()
    edited = replace(metadata_of(tmp_path / "b.wav"), tags={"title": ["New"]})
    files.write(tmp_path / "c.wav", noise, 48000, metadata=edited)
    assert ffmpeg.probe(tmp_path / "c.wav")["format"]["tags"] == {"title": "New"}


def test_markers_and_loops_move_with_the_sound():
    smpl = bytes(28) + struct.pack("<2I6I", 1, 0, 7, 0, 100, 200, 0, 0)
    metadata = Metadata(markers=(Marker(1, 10, length=50),), chunks=(Chunk(b"smpl", smpl),))
    earlier = metadata.moved(lambda frame: max(0, frame - 30))
    assert earlier.markers == (Marker(1, 0, length=30),)
    assert struct.unpack("<36x6I", earlier.chunks[0].data) == (7, 0, 70, 170, 0, 0)


@needs_audio
@pytest.mark.parametrize("extension", ["wav", "w64"])
def test_a_field_recording_keeps_its_depth_bext_and_ixml(tmp_path, ffmpeg, extension):
    source, target = AUDIO / "bwf" / "A101_3.WAV", tmp_path / f"a.{extension}"
    copy(source, target)
    original = source.read_bytes()
    for name, size in [(b"bext", 858), (b"iXML", 5226)]:
        assert original[original.index(name) + 8 :][:size] in target.read_bytes()
    assert ffmpeg.probe(target)["streams"][0]["codec_name"] == "pcm_s24le"
    with pytest.warns(FileWarning, match="not carried over to FLAC: bext, iXML$"):
        copy(target, tmp_path / "a.flac")


@needs_audio
def test_regions_are_kept_in_wav_and_reported_in_aiff(tmp_path):
    source = AUDIO / "bwf" / "izotoperx_cues_test.wav"
    copy(source, tmp_path / "a.wav")
    original = source.read_bytes()
    assert original[original.index(b"cue ", 192000) :] in (tmp_path / "a.wav").read_bytes()
    with pytest.warns(FileWarning, match="lengths and notes of cue points"):
        copy(source, tmp_path / "a.aiff")
    found = [(m.frame, m.label) for m in metadata_of(tmp_path / "a.aiff").markers]
    assert found == [(1000, "Marker 1"), (5000, "Marker 2"), (10000, "Marker 3")]
