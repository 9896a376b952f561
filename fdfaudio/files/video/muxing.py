"""Copying a video's tracks and a new sound track into one container. This module needs PyAV."""

import heapq
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BytesIO
from itertools import chain
from typing import IO, Any

import av

from fdfaudio.files.codecs.feeding import GuardedFile
from fdfaudio.files.codecs.ffmpeg import open_container, origin_of, pictures_of, take_covers
from fdfaudio.files.tags import foreign
from fdfaudio.files.video.trimming import Trimmer

_MATROSKA = ("matroska", "webm")
_TEXT_CODECS = {"matroska": "subrip", "webm": "webvtt", "mov": "mov_text", "mp4": "mov_text"}
_PLAIN_STYLE = b"[Script Info]\nScriptType: v4.00+\n\n[V4+ Styles]\n\n[Events]\n"
# Matroska's StereoMode and DisplayUnit, at neutral values: a display size overwrites them.
_PLACEHOLDER = bytes.fromhex("53b88100 54b28104")
_DISPLAY_WIDTH, _DISPLAY_HEIGHT = b"\x54\xb0", b"\x54\xba"
_LONGEST_HEADER = 2**20
_MUXER_TAGS = re.compile(
    r"(?i)encoder|handler_name|vendor_id|creation_time|mimetype|filename|_statistics|bps|number_of_"
)


@dataclass(frozen=True)
class TrackCopy:
    """A stream of the source, and how it goes into the target."""

    stream: Any
    tag: str | None = None  # the FourCC, which for ProRes also gives the profile
    text_codec: str | None = None  # what subtitles are converted to
    attachment: bytes | None = None  # a cover, as Matroska has it
    needs_aspect: bool = False  # PyAV cannot give Matroska an aspect ratio: see `_write_aspects`

    def add_to(self, target: Any) -> Any:
        stream, tags = self.stream, foreign.texts_of(self.stream)
        if self.attachment:
            kind = "jpeg" if stream.name == "mjpeg" else stream.name
            name = tags.get("filename", f"cover.{kind.replace('jpeg', 'jpg')}")
            return target.add_attachment(name, f"image/{kind}", self.attachment)
        if self.text_codec:
            copy = target.add_stream(self.text_codec, time_base=stream.time_base)
            copy.codec_context.time_base = stream.time_base
            copy.codec_context.subtitle_header = _PLAIN_STYLE
        else:
            copy = target.add_stream_from_template(stream, opaque=True)
            copy.time_base = stream.time_base or Fraction(1, 1000)
        copy.metadata.update(tags)
        default = type(stream.disposition).default.value * (stream.type == "audio")
        copy.disposition = stream.disposition.value & ~default
        if stream.type == "video":
            context = copy.codec_context
            context.codec_tag = self.tag or "\0" * 4
            context.sample_aspect_ratio = stream.sample_aspect_ratio or Fraction(0)
            context.framerate = stream.average_rate or Fraction(0)  # a time code counts in it
            if self.needs_aspect:
                copy.metadata["stereo_mode"] = "mono"
        return copy

    def converted(self, packet: Any) -> Any:
        """A subtitle as plain text, or None if it only clears the screen."""
        text = b"\n".join(subtitle.dialogue for subtitle in packet.decode())
        if not text.strip():
            return None
        new = av.Packet(len(text).to_bytes(2) + text if self.text_codec == "mov_text" else text)
        new.pts, new.dts, new.duration = packet.pts, packet.pts, packet.duration
        new.time_base, new.is_keyframe = packet.time_base, True
        return new


def mux(
    source: Any, sound: Any, file: IO[bytes], format: str, suffix: str, is_trial: bool
) -> list[str]:
    """Write two open containers to `file`, and return the warnings. A trial copies no picture."""
    packets, origin, pictures = source.demux(), origin_of(source), pictures_of(source)
    covers = take_covers(source, packets)
    kept, lost = _plan(source, format, {each.stream.index: bytes(each) for each in covers})
    if pictures[0] in lost:
        codec = _codec_of(pictures[0]) or "its codec"
        hint = "; try .mkv" * (format != "matroska")
        raise ValueError(f"{suffix} cannot hold a picture in {codec}{hint}")
    trimmers = {each: Trimmer(each) for each in pictures if format in _MATROSKA}
    new = TrackCopy(audio := sound.streams.audio[0])
    failure = f"FFmpeg cannot put this video and {audio.layout.name} at {audio.rate} Hz in {suffix}"
    guarded: Any = GuardedFile(file, av.FFmpegError, lambda error: f"{failure} ({error.strerror})")
    with guarded, av.open(guarded, "w", format, _options(source, kept, format)) as target:
        target.metadata.update(foreign.texts_of(source))
        target.set_chapters([_moved(chapter, origin) for chapter in source.chapters()])
        copies = {each: each.add_to(target) for each in kept if each.stream in pictures}
        track = new.add_to(target)
        track.disposition = type(track.disposition).default.value
        for camera in source.streams.audio[:1]:
            track.metadata["language"] = camera.language or "und"
        copies |= {each: each.add_to(target) for each in kept if each not in copies}
        target.start_encoding()
        shown = _trimmed(chain(covers, packets), trimmers, origin)
        copied = () if is_trial else _copied(shown, copies, origin)
        dubbed = _copied(_trimmed(sound.demux(), {}, origin), {new: track}, Fraction(0))
        for packet in heapq.merge(copied, dubbed, key=lambda p: (p.dts or 0) * p.time_base):
            with guarded:
                target.mux(packet)
    _write_aspects(file, kept, format)
    if is_trial:
        return []
    names = [*map(_name_of, lost), *_missing(source, file, kept)]
    warnings = [f"not carried over to {suffix}: {', '.join(names)}"] * bool(names)
    return warnings + [text for each in trimmers.values() for text in each.warnings(suffix)]


def _options(source: Any, kept: list[TrackCopy], format: str) -> dict[str, str]:
    if format in _MATROSKA:  # `_write_aspects` would invalidate a checksum
        return {"write_crc32": "0"} if any(track.needs_aspect for track in kept) else {}
    has_keys = any("." in name for name in source.metadata)  # as com.apple.quicktime.make
    has_cover = any(foreign.is_cover(track.stream) for track in kept)  # which keys displace
    return {"movflags": "use_metadata_tags"} if has_keys and not has_cover else {}


def _moved(chapter: Any, origin: Fraction) -> Any:
    shift = round(origin / chapter["time_base"])
    return chapter | {edge: max(0, chapter[edge] - shift) for edge in ("start", "end")}


def _trimmed(packets: Iterator[Any], trimmers: dict[Any, Trimmer], origin: Fraction) -> Iterator:
    """The packets that hold data. With `trimmers`, hidden and early ones are dropped."""
    for packet in (packet for packet in packets if packet.size):
        if trimmer := trimmers.get(packet.stream):
            yield from trimmer.take(packet)
        elif not (trimmers and _is_early(packet, origin)):
            yield packet
    for trimmer in trimmers.values():
        yield from trimmer.flush()


def _is_early(packet: Any, origin: Fraction) -> bool:
    """Whether a packet starts before 0 by more than the codec delay that Matroska allows."""
    context = packet.stream.codec_context if packet.stream.type == "audio" else None
    start = origin - (Fraction(context.delay, context.rate) if context and context.rate else 0)
    return packet.pts is not None and packet.pts < math.floor(start / packet.time_base)


def _copied(packets: Iterator[Any], copies: dict[TrackCopy, Any], origin: Fraction) -> Iterator:
    tracks = {track.stream: track for track in copies if not track.attachment}
    for packet in packets:
        track = tracks.get(packet.stream)
        if track and (new := track.converted(packet) if track.text_codec else packet):
            shift = round(origin / new.time_base)
            new.pts, new.dts = (None if at is None else at - shift for at in (new.pts, new.dts))
            new.stream = copies[track]
            yield new


def _missing(source: Any, file: IO[bytes], kept: list[TrackCopy]) -> Iterator[str]:
    """What the written file lacks of the source's tags, chapters and aspect ratio."""

    def texts(*owners: Any) -> set[tuple[str, str]]:
        pairs = (pair for owner in owners for pair in foreign.texts_of(owner).items())
        return {(name.lower(), text) for name, text in pairs if not _MUXER_TAGS.match(name)}

    with open_container(file) as written:
        found = {text for _, text in texts(written, *written.streams)} | {"und"}
        given = texts(source, *(track.stream for track in kept if track.stream.type != "data"))
        yield from sorted({f"the {name} tag" for name, text in given if text not in found})
        if len(written.chapters()) < len(source.chapters()):
            yield "chapters"
        old, new = (pictures_of(each)[0].sample_aspect_ratio or 1 for each in (source, written))
        if abs(new / old - 1) > 0.01:
            yield "the aspect ratio"


def _plan(source: Any, format: str, covers: dict[int, bytes]) -> tuple[list[TrackCopy], list]:
    """The copies to make, and the streams that the container cannot hold."""
    best = {}
    for stream in (each for each in source.streams if not _is_rewritten(source, each)):
        forms = _forms(stream, format, covers.get(stream.index))
        best[stream] = next((form for form in forms if _holds(format, form)), None)
    return [*filter(None, best.values())], [stream for stream in best if not best[stream]]


def _codec_of(stream: Any) -> str | None:
    return stream.codec_context.codec.canonical_name if stream.codec_context else None


def _name_of(stream: Any) -> str:
    tags = {name.lower(): text for name, text in foreign.texts_of(stream).items()}
    if stream.type == "attachment" or foreign.is_cover(stream):
        return f"the attachment {tags['filename']}" if "filename" in tags else "the cover"
    coding = _codec_of(stream) or tags.get("handler_name")
    details = coding, tags.get("language"), tags.get("title")
    said = ", ".join(detail for detail in details if detail and detail != "und")
    return f"the {stream.type} track {stream.index + 1}" + f" ({said})" * bool(said)


def _write_aspects(file: IO[bytes], tracks: list[TrackCopy], format: str) -> None:
    """Write each video stream's display size over its placeholder in the Matroska header."""
    for stream in (track.stream for track in tracks if track.needs_aspect):
        width = Fraction(stream.width) * (stream.sample_aspect_ratio or 1)
        shape = width / stream.height
        size = _DISPLAY_WIDTH + b"\x85" + round(width).to_bytes(5)  # the height is the coded one
        # A ratio is exact where pixels are not, but a browser would take it for the size.
        if format != "webm" and width.denominator > 1 and max(shape.as_integer_ratio()) < 256:
            across, down = (bytes([0x81, side]) for side in shape.as_integer_ratio())
            size = _DISPLAY_WIDTH + across + _DISPLAY_HEIGHT + down
        file.seek(0)
        file.seek(file.read(_LONGEST_HEADER).index(_PLACEHOLDER))
        file.write(size)


def _is_rewritten(source: Any, stream: Any) -> bool:
    """MP4 has tracks for its chapters and its time code, which FFmpeg makes anew."""
    if stream.type != "data" or "mp4" not in source.format.name:
        return False
    is_chapters = stream.name == "bin_data" and stream.frames <= len(source.chapters()) + 1
    return is_chapters or (stream.frames == 1 and "timecode" in stream.metadata)


def _forms(stream: Any, format: str, cover: bytes | None) -> Iterator[TrackCopy]:
    """The ways to copy a stream, best first."""
    track, is_from_mp4 = TrackCopy(stream), "mp4" in stream.container.format.name
    if foreign.is_cover(stream):
        if format in ("matroska", "mp4"):
            yield replace(track, attachment=cover if format == "matroska" else None)
    elif stream.type in ("data", "attachment"):  # a muxer may take what it then leaves out
        is_telemetry = is_from_mp4 and stream.name == "bin_data" and format not in _MATROSKA
        if is_telemetry or (stream.type, format) == ("attachment", "matroska"):
            yield track
    elif stream.type == "video" and stream.codec_context:
        own = stream.codec_context.codec_tag
        tag = own if is_from_mp4 or stream.name == "prores" else {"hevc": "hvc1"}.get(stream.name)
        coded = stream.codec_context.sample_aspect_ratio or 1
        is_square = (stream.sample_aspect_ratio or 1) == coded == 1
        has_room = format in _MATROSKA and "stereo_mode" not in stream.metadata
        for needs_aspect in (True, False) if has_room and not is_square else (False,):
            track = replace(track, needs_aspect=needs_aspect)
            yield from (replace(track, tag=tag), track)
    elif stream.codec_context:
        yield track
        if stream.type == "subtitle" and stream.codec_context.codec.text_sub:
            yield TrackCopy(stream, text_codec=_TEXT_CODECS[format])


def _holds(format: str, track: TrackCopy) -> bool:
    """Whether the container can hold the track, which only writing a header shows."""
    header = BytesIO()
    with suppress(av.FFmpegError, ValueError, AttributeError):  # the last from an older PyAV
        with av.open(header, "w", format=format) as trial:
            track.add_to(trial)
            trial.add_stream("libopus" if format in _MATROSKA else "aac", 48_000)
            trial.start_encoding()
        return not track.needs_aspect or _PLACEHOLDER in header.getvalue()
    return False
