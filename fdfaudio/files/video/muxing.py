"""Interleaving the tracks of a video with a new sound track. This module needs PyAV."""

import heapq
import math
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import IO, Any

import av

from fdfaudio.files.codecs.feeding import GuardedFile
from fdfaudio.files.codecs.ffmpeg import open_container, origin_of, pictures_of, take_covers
from fdfaudio.files.tags import foreign
from fdfaudio.files.video import tracks
from fdfaudio.files.video.tracks import MATROSKA, TrackCopy
from fdfaudio.files.video.trimming import Trimmer

_MUXER_TAGS = re.compile(
    r"encoder|handler_name|vendor_id|creation_time|mimetype|filename|_statistics|bps|number_of_",
    re.IGNORECASE,
)


def mux(
    source: Any, sound: Any, file: IO[bytes], format: str, suffix: str, is_trial: bool
) -> list[str]:
    """Write two open containers to `file`, and return the warnings. A trial copies no picture."""
    packets, origin, pictures = source.demux(), origin_of(source), pictures_of(source)
    covers = take_covers(source, packets)
    kept, lost = tracks.plan(source, format, {each.stream.index: bytes(each) for each in covers})
    if pictures[0] in lost:
        codec = tracks.codec_of(pictures[0]) or "its codec"
        hint = "; try .mkv" * (format != "matroska")
        raise ValueError(f"{suffix} cannot hold a picture in {codec}{hint}")
    trimmers = {each: Trimmer(each) for each in pictures if format in MATROSKA}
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
    tracks.write_aspects(file, kept, format)
    if is_trial:
        return []
    names = [*map(tracks.name_of, lost), *_missing(source, file, kept)]
    warnings = [f"not carried over to {suffix}: {', '.join(names)}"] * bool(names)
    return warnings + [text for each in trimmers.values() for text in each.warnings(suffix)]


def _options(source: Any, kept: list[TrackCopy], format: str) -> dict[str, str]:
    if format in MATROSKA:  # `write_aspects` would invalidate a checksum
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
