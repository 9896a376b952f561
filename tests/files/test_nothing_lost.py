"""What a file holds is kept, corrected for the new sound, or named in one warning."""

import re
import struct
from functools import partial
from io import BytesIO

import mutagen
import numpy as np
import pytest
from mutagen import apev2, flac, id3, mp4
from mutagen.ogg import OggPage

from fdfaudio import files
from fdfaudio.files import Chapter, FileWarning, Marker, Metadata, Picture
from fdfaudio.files.file_processor import FileProcessor
from fdfaudio.files.formats import FORMATS
from fdfaudio.files.metadata import Chunk

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

COPY = partial(files.Shift, delay=0)
SINE = ["-f", "lavfi", "-i", "sine=d=3:r=8000"]
CHAPTERS = ";FFMETADATA1\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={end}\ntitle={title}\n"
    for start, end, title in [(0, 1000, "a long title"), (1000, 2000, "två"), (2000, 3000, "3")]
)


class Stretch(FileProcessor):
    """A processor of silence that has only a map of time."""

    def __init__(self, rate, channels, by, new_rate=None):
        self.by, self.output_rate = by, new_rate or rate

    def process(self, x):
        return 0 * x

    def arrivals(self, frame):
        return [frame * self.by]

    def length(self, frames):
        return round(frames * self.by)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chapters.txt").write_text(CHAPTERS, "utf-8")


def lost(*arguments, **options):
    """What the one warning of a run names."""
    with pytest.warns(FileWarning) as told:
        files.process(*arguments, **options)
    (warning,) = told
    return str(warning.message).split(": ", 2)[2]


def metadata_of(path):
    with files.Reader(path) as reader:
        return reader.info.metadata


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.oga", "flac"), ("a.ogg", "libopus"), ("a.ogg", "libvorbis"), ("a.m4a", "alac")],
)
def test_the_codec_stays_where_the_extension_names_only_a_container(ffmpeg, name, codec):
    ffmpeg(*SINE, "-c:a", codec, "-metadata", "title=T", name)
    files.process(name, out := f"out-{name}", COPY)
    assert ffmpeg.probe(out)["streams"][0]["codec_name"] == codec.removeprefix("lib")
    assert metadata_of(out).tags["title"] == ["T"]
    if "lib" not in codec:
        assert (ffmpeg.decode(out, 1) == ffmpeg.decode(name, 1)).all()


@pytest.mark.parametrize(
    ("name", "flags", "coding"),
    [
        ("a.wav", "-c:a pcm_mulaw", "ULAW"),
        ("a.mp3", "-f flac", "FLAC"),
        ("a.m4a", "-c:a ac3 -ar 48000 -f mp4", "AC3"),
    ],
)
def test_a_codec_that_cannot_stay_is_named(ffmpeg, name, flags, coding):
    ffmpeg(*SINE, *flags.split(), name)
    assert lost(name, f"out-{name}", COPY) == f"the {coding} coding"


@pytest.mark.parametrize("format", ["flac", "ogg", "m4a", "wav"])
def test_the_content_decides_and_not_the_name(ffmpeg, format):
    files.write("a.mp3", np.zeros(999), 8000, format=format, metadata=Metadata({"title": ["T"]}))
    files.process("a.mp3", "b.flac", COPY)
    assert flac.FLAC("b.flac")["title"] == ["T"]


@pytest.mark.parametrize("source", ["a.mp3", "a.m4a", "a.mka", "a.opus"])
@pytest.mark.parametrize("target", ["b.mp3", "b.m4a", "b.flac", "b.ogg", "b.wav"])
def test_chapters_move_with_the_sound(ffmpeg, source, target):
    ffmpeg(*SINE, "-i", "chapters.txt", "-map_chapters", 1, source)
    files.process(source, target, partial(files.Shift, delay="500ms"))
    chapters = ffmpeg.probe(target)["chapters"]
    assert [chapter["tags"]["title"] for chapter in chapters] == ["a long title", "två", "3"]
    starts = [0 if target == "b.m4a" else 0.5, 1.5, 2.5]
    assert [float(c["start_time"]) for c in chapters] == pytest.approx(starts, abs=0.001)
    assert float(chapters[-1]["end_time"]) == pytest.approx(3.5, abs=0.2)


def test_chapters_are_rescaled_and_named_where_they_are_lost(ffmpeg):
    ffmpeg(*SINE, "-i", "chapters.txt", "-map_chapters", 1, "a.mp3")
    files.process("a.mp3", "b.flac", partial(Stretch, by=3, new_rate=16000))
    assert [float(c["start_time"]) for c in ffmpeg.probe("b.flac")["chapters"]] == [0, 1.5, 3]
    assert lost("a.mp3", "b.caf", COPY) == "chapters"
    early = partial(files.Shift, delay="-1.5s")
    assert lost("a.mp3", "b.mp3", early) == "the chapter 'a long title' (its sound is gone)"


def test_the_links_of_chapters_stay_in_id3_and_are_named_elsewhere():
    files.write("a.mp3", np.zeros(8000), 8000)
    tag = id3.ID3()
    tag.add(id3.CHAP("c", 100, 900, sub_frames=[id3.WXXX(3, "", "https://example.org")]))
    tag.save("a.mp3")
    files.process("a.mp3", "b.mp3", partial(Stretch, by=2))
    (chapter,) = id3.ID3("b.mp3").getall("CHAP")
    assert (chapter.start_time, chapter.end_time) == (200, 1800)
    assert chapter.sub_frames["WXXX:"].url == "https://example.org"
    assert lost("a.mp3", "b.flac", COPY) == "the WXXX of chapters"


@pytest.mark.parametrize(
    ("by", "rate", "stamp"),
    [(2, 16000, 10**10), (1.001, 8000, 5_005_000_000), (1, 8000, 5 * 10**9)],
)
def test_time_stamps_are_rescaled_with_the_sound(ffmpeg, by, rate, stamp):
    ffmpeg(*SINE, "-write_bext", 1, "-metadata", f"time_reference={5 * 10**9}", "a.wav")
    ixml = (
        "<FILE_SAMPLE_RATE>{}</FILE_SAMPLE_RATE><BWF_TIME_REFERENCE_HIGH>{}"
        "</BWF_TIME_REFERENCE_HIGH><BWF_TIME_REFERENCE_LOW>{}</BWF_TIME_REFERENCE_LOW>"
    )
    old = Chunk(b"iXML", ixml.format(8000, *divmod(5 * 10**9, 2**32)).encode(), ("wav",))
    metadata = metadata_of("a.wav") | Metadata(chunks=(old,), markers=(Marker(1, 2000),))
    files.write("b.wav", np.zeros(4000), 8000, metadata=metadata)
    files.process("b.wav", "c.wav", partial(Stretch, by=by, new_rate=rate))
    report = ffmpeg.probe("c.wav")
    assert report["format"]["tags"]["time_reference"] == str(stamp)
    assert report["chapters"][0]["start"] == round(2000 * by)
    (new,) = (chunk.data for chunk in metadata_of("c.wav").chunks if chunk.id == b"iXML")
    assert new.decode() == ixml.format(rate, *divmod(stamp, 2**32))


def test_loudness_stays_with_a_copy_and_goes_by_name_otherwise():
    tags = {"title": ["T"], "replaygain_track_gain": ["+4.0 dB"]}
    files.write("a.flac", np.full(999, 0.1), 8000, metadata=Metadata(tags))
    files.process("a.flac", "b.flac", COPY)
    assert dict(flac.FLAC("b.flac")) == tags
    assert "replaygain_track_gain" in lost("a.flac", "c.flac", COPY, peak_db=-1)
    assert dict(flac.FLAC("c.flac")) == {"title": ["T"]}


def test_the_loudness_in_bext_is_marked_unknown():
    bext = bytes(346) + b"\2\0" + bytes(64) + struct.pack("<5h", -2300, 1, 2, 3, 4) + bytes(180)
    metadata = Metadata(chunks=(Chunk(b"bext", bext, ("wav",)),))
    files.write("a.wav", np.full(99, 0.1), 8000, metadata=metadata)
    assert "the loudness in bext" in lost("a.wav", "b.wav", COPY, peak_db=-1)
    assert struct.unpack_from("<5h", metadata_of("b.wav").chunks[0].data, 412) == (0x7FFF,) * 5


def test_the_length_and_padding_of_the_old_coding_are_named():
    files.write("a.mp3", np.zeros(8000), 8000)
    tag = id3.ID3()
    tag.add(id3.TLEN(3, "1000"))
    tag.add(id3.COMM(3, "eng", "iTunSMPB", " 00000000 00000210"))
    tag.save("a.mp3")
    names = lost("a.mp3", "b.mp3", partial(Stretch, by=2))
    assert "ID3 TLEN (of the old sound)" in names and "iTunSMPB (of the old sound)" in names
    assert not mutagen.File("b.mp3").tags


def test_ixml_follows_the_depth_the_events_and_the_level():
    def ixml(bits, start, duration, rest=""):
        text = (
            f"<BWFXML><SPEED><AUDIO_BIT_DEPTH>{bits}</AUDIO_BIT_DEPTH></SPEED><SYNC_POINT>"
            f"<SYNC_POINT_LOW>{start}</SYNC_POINT_LOW><SYNC_POINT_HIGH>0</SYNC_POINT_HIGH>\n"
            f"<SYNC_POINT_EVENT_DURATION>{duration}</SYNC_POINT_EVENT_DURATION></SYNC_POINT>{rest}"
        )
        return f"{text}</BWFXML>".encode()

    loudness = "<LOUDNESS>\n<LOUDNESS_VALUE>-23</LOUDNESS_VALUE></LOUDNESS>"
    old = ixml(24, 100, 300, loudness + "<BWF_MAX_TRUE_PEAK_LEVEL>-1</BWF_MAX_TRUE_PEAK_LEVEL>")
    metadata = Metadata(chunks=(Chunk(b"iXML", old, ("wav",)),))
    files.write("a.wav", np.zeros(8000), 8000, metadata=metadata)
    files.process("a.wav", "copy.wav", COPY)
    assert [chunk.data for chunk in metadata_of("copy.wav").chunks] == [old]
    names = lost("a.wav", "b.wav", partial(Stretch, by=2), depth=16)
    assert re.findall(r"iXML (\w+)", names) == ["LOUDNESS", "BWF_MAX_TRUE_PEAK_LEVEL"]
    assert [chunk.data for chunk in metadata_of("b.wav").chunks] == [ixml(16, 200, 600)]


def test_a_tempo_goes_when_the_speed_changes_and_loops_move():
    tags = {"bpm": ["120"], "loopstart": ["100"], "looplength": ["300"]}
    files.write("a.flac", np.zeros(999), 8000, metadata=Metadata(tags))
    files.process("a.flac", "b.flac", partial(Stretch, by=2, new_rate=16000))
    assert dict(flac.FLAC("b.flac")) == {
        "bpm": ["120"],
        "loopstart": ["200"],
        "looplength": ["600"],
    }
    assert "the bpm tag" in lost("a.flac", "c.flac", partial(Stretch, by=2))


def test_a_cue_sheet_moves():
    files.write("a.flac", np.zeros(5880), 44100)
    tagged, sheet = flac.FLAC("a.flac"), flac.CueSheet(None)
    sheet.tracks = [flac.CueSheetTrack(1, 588), flac.CueSheetTrack(170, 5880)]
    sheet.tracks[0].indexes = [flac.CueSheetTrackIndex(1, 0), flac.CueSheetTrackIndex(2, 588)]
    tagged.metadata_blocks.append(sheet)
    tagged.save()
    files.process("a.flac", "b.flac", partial(Stretch, by=2))
    first, lead_out = flac.FLAC("b.flac").cuesheet.tracks
    assert (first.start_offset, first.indexes[1][1], lead_out.start_offset) == (1176, 1176, 11760)


@pytest.mark.parametrize("name", ["a.wv", "a.wma", "a.mka", "a.mp3"])
def test_covers_are_kept_from_every_kind_of_tag(ffmpeg, tmp_path, name):
    ffmpeg("-f", "lavfi", "-i", "color=s=8x8", "-frames", 1, "cover.png")
    image = (tmp_path / "cover.png").read_bytes()
    attach = ["-attach", "cover.png", "-metadata:s:t", "mimetype=image/png"]
    ffmpeg(*SINE, *attach * (name == "a.mka"), name)
    if name == "a.wma":
        tagged = mutagen.File(name)
        mime = "image/png\0\0".encode("utf-16-le")
        tagged["WM/Picture"] = [struct.pack("<BI", 3, len(image)) + mime + image]
        tagged.save()
    elif name != "a.mka":
        tag = apev2.APEv2()
        tag["Cover Art (Front)"] = b"cover.png\0" + image
        tag.save(name)
    files.process(name, "b.flac", COPY)
    assert [(p.data, p.mime) for p in flac.FLAC("b.flac").pictures] == [(image, "image/png")]


def test_a_picture_in_a_block_of_ogg_flac_is_kept(tmp_path, ffmpeg):
    ffmpeg(*SINE, "-c:a", "flac", "a.oga")
    picture, file = flac.Picture(), BytesIO((tmp_path / "a.oga").read_bytes())
    picture.data, picture.mime = b"\x89PNG", "image/png"
    first, second = OggPage(file), OggPage(file)
    first.packets[0] = first.packets[0][:8] + b"\2" + first.packets[0][9:]  # blocks to follow
    comments = b"\4" + second.packets[0][1:]  # no longer the last
    second.packets = [comments, b"\x86" + len(picture.write()).to_bytes(3) + picture.write()]
    (tmp_path / "a.oga").write_bytes(first.write() + second.write() + file.read())
    files.process("a.oga", "b.flac", COPY)
    assert [found.data for found in flac.FLAC("b.flac").pictures] == [picture.data]


@pytest.mark.parametrize("flags", ["-f mov", "-f mp4 -movflags use_metadata_tags"])
def test_quicktimes_tags_are_kept(ffmpeg, flags):
    ffmpeg(*SINE, "-metadata", "title=T", *flags.split(), "a")
    files.process("a", "b.m4a", COPY)
    assert mp4.MP4("b.m4a")["©nam"] == ["T"]


def test_an_ape_tag_after_any_stream_is_kept(ffmpeg):
    ffmpeg(*SINE, "-ar", 48000, "a.ac3")
    tag = apev2.APEv2()
    tag["Title"] = "T"
    tag.save("a.ac3")
    assert metadata_of("a.ac3").tags["title"] == ["T"]


def test_a_tag_that_another_chunk_overrules_is_named(tmp_path):
    files.write("a.wav", np.zeros(998), 8000, metadata=Metadata({"title": ["Old"]}))
    tagged = mutagen.File("a.wav")
    tagged.add_tags()
    tagged.tags.add(id3.TIT2(3, "New"))
    tagged.save()
    files.process("a.wav", "b.wav", COPY)
    assert b"Old" in (tmp_path / "b.wav").read_bytes()
    assert lost("a.wav", "b.flac", COPY) == "the title of an earlier chunk"
    assert flac.FLAC("b.flac")["title"] == ["New"]


def test_other_tracks_and_attachments_are_named(ffmpeg):
    attach = ["-attach", "chapters.txt", "-metadata:s:t", "mimetype=text/plain"]
    ffmpeg(*SINE, "-map", 0, "-map", 0, *attach, "a.mka")
    assert lost("a.mka", "b.wav", COPY) == "another audio track, the attachment chapters.txt"


def test_id3_frames_that_cannot_be_carried_are_named(tmp_path):
    files.write("a.mp3", np.zeros(999), 8000)
    frames = [(b"RVAD", b"\3\20" + bytes(8)), (b"XYZW", b"?"), (b"TYER", b"\0001999")]
    body = b"".join(name + struct.pack(">IH", len(data), 0) + data for name, data in frames)
    tag = b"ID3\3\0\0" + struct.pack(">I", len(body)) + body
    (tmp_path / "a.mp3").write_bytes(tag + (tmp_path / "a.mp3").read_bytes())
    assert lost("a.mp3", "b.mp3", COPY) == "ID3 RVAD, ID3 XYZW"
    assert str(id3.ID3("b.mp3")["TDRC"]) == "1999"


def test_itunes_tags_are_kept_as_they_are_spelt(ffmpeg):
    ffmpeg(*SINE, "a.m4a")
    tagged = mp4.MP4("a.m4a")
    tagged.update({"tmpo": [120], "soar": ["B, The"], "cpil": True, "pgap": True, "stik": [2]})
    tagged["----:com.apple.iTunes:MusicBrainz Album Id"] = [b"1"]
    tagged.save()
    files.process("a.m4a", "b.m4a", COPY)
    assert dict(mp4.MP4("b.m4a")) == dict(mp4.MP4("a.m4a"))
    assert set(lost("a.m4a", "b.mp3", COPY).split(", ")) == {"pgap", "stik"}
    assert {"TBPM", "TSOP", "TCMP", "TXXX:MusicBrainz Album Id"} <= set(id3.ID3("b.mp3"))


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_keeps_each_thing_or_names_it(ffmpeg, recwarn, format):
    things = {
        "mood tag": (Metadata({"mood": ["calm"]}), lambda m: m.tags.get("mood") == ["calm"]),
        "größe tag": (Metadata({"größe": ["1"]}), lambda m: "größe" in m.tags),
        "pictures": (
            Metadata(pictures=(Picture(b"\x89PNG", "image/png", 4, "back"),)),
            lambda m: [(p.kind, p.description) for p in m.pictures] == [(4, "back")],
        ),
        "cue points": (
            Metadata(markers=(Marker(1, 5, "x" * 300),)),
            lambda m: [marker.label for marker in m.markers] == ["x" * 300],
        ),
        "chapters": (
            Metadata(chapters=(Chapter(0, 0.1, "a"), Chapter(0.1, 0.2, "b"))),
            lambda m: [chapter.title for chapter in m.chapters] == ["a", "b"],
        ),
        "layout": (Metadata(channel_mask=0x30), lambda m: m.channel_mask == 0x30),
    }
    for name, (metadata, is_kept) in things.items():
        recwarn.clear()
        files.write("a", np.zeros((9600, 2)), 48000, format=format, metadata=metadata)
        is_named = any(re.search(f"{name}$", str(warning.message)) for warning in recwarn)
        assert is_named != is_kept(metadata_of("a")), name
