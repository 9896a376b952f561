"""A video with other sound. Its picture and all else that it has are copied untouched."""

import heapq
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from importlib.util import find_spec
from itertools import chain, count, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.files import levels
from fdfaudio.files.codecs import bit_rates
from fdfaudio.files.codecs.feeding import Guarded
from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder, open_container, origin_of, pictures_of
from fdfaudio.files.info import Depth, Info, PathLike, UnsupportedError
from fdfaudio.files.reader import Reader
from fdfaudio.files.tags import foreign
from fdfaudio.files.video import tracks
from fdfaudio.files.video.tracks import MATROSKA, Track
from fdfaudio.files.video.trimming import Trimmer

# For each extension, FFmpeg's name of the container, and the codec if players expect no PCM in it.
CONTAINERS = {
    ".mkv": ("matroska", None),
    ".mov": ("mov", None),
    ".mp4": ("mp4", "aac"),
    ".m4v": ("mp4", "aac"),
    ".webm": ("webm", "libopus"),
}
_ONLY_READ = (".avi", ".mts", ".m2ts", ".ts", ".mxf", ".mpg", ".wmv", ".3gp")
_PCM = {Depth.INT24: "s24le", Depth.INT32: "s32le", Depth.FLOAT: "f32le", Depth.DOUBLE: "f64le"}
_EDGES = ("start", "end")
_OF_THE_MUXER = re.compile(
    r"encoder|handler_name|vendor_id|creation_time|mimetype|filename|_statistics|bps|number_of_",
    re.IGNORECASE,
)


def is_video(path: PathLike) -> bool:
    """By its name."""
    return Path(path).suffix.lower() in (*CONTAINERS, *_ONLY_READ)


def seconds_of(video: PathLike) -> float | None:
    """How long its picture lasts, or all of it if the file does not say."""
    with _opened(video) as (_, source):
        picture = pictures_of(source)[0]
        if picture.duration:
            end = ((picture.start_time or 0) + picture.duration) * picture.time_base
            return float(end - origin_of(source))
        return source.duration and source.duration / 1e6


def is_lossy(path: PathLike) -> bool:
    """Whether the sound of a video of this name is."""
    return bool(CONTAINERS.get(Path(path).suffix.lower(), ("", None))[1])


@dataclass
class Dub:
    """A `video` whose default sound is the file `sound`, after `late` frames of silence."""

    video: PathLike
    sound: PathLike
    suffix: str
    late: int = 0
    bitrate_kbps: float | None = None
    least_kbps: float | None = None
    allow_clipping: bool = False

    def write(self, file: IO[bytes], is_trial: bool = False) -> list[str]:
        """Returns what the user must be told. A trial only shows whether the picture fits."""
        if self.suffix.lower() not in CONTAINERS:
            raise ValueError(f"a video can be written as {', '.join(CONTAINERS)}")
        self._format, self._codec = CONTAINERS[self.suffix.lower()]
        with Reader(self.sound) as sound:
            is_checked = self._codec and not (self.allow_clipping or is_trial)
            peak = max(map(levels.peak_of, sound.blocks()), default=0) if is_checked else 0
        gain = 1 / max(1, peak)
        for attempt in count():
            file.seek(0)
            file.truncate()
            said = self._mux(file, gain, is_trial)
            if peak <= levels.SAFE_PEAK:
                break
            with closing(FfmpegDecoder(file, "a video", 1)) as decoder:
                heard = max(map(levels.peak_of, levels.decoded(decoder)), default=0)
            if heard <= 1:
                break
            gain *= levels.trim_for(heard, attempt)
        return said + [levels.lowered_by(gain)] * (gain < 1)

    def _mux(self, file: IO[bytes], gain: float, is_trial: bool) -> list[str]:
        with _opened(self.video) as (av, source), Reader(self.sound) as sound:
            packets, origin, guarded = source.demux(), origin_of(source), Guarded(file)
            covers = list(islice(packets, sum(map(foreign.is_cover, source.streams))))
            images = {packet.stream.index: bytes(packet) for packet in covers}
            kept, lost = tracks.plan(av, source, self._format, images)
            pictures = pictures_of(source)
            if pictures[0] in lost:
                codec = tracks.codec_of(pictures[0]) or "its codec"
                hint = "; try .mkv" * (self._format != "matroska")
                raise ValueError(f"{self.suffix} cannot hold a picture in {codec}{hint}")
            trimmers = {each: Trimmer(av, each) for each in pictures if self._format in MATROSKA}
            try:
                with av.open(guarded, "w", self._format, self._options(source, kept)) as target:
                    target.metadata.update(foreign.texts_of(source))
                    target.set_chapters(_chapters(source, origin))
                    copies = {t: t.add_to(target) for t in kept if t.stream in pictures}
                    track = self._add_sound(target, source, sound.info)
                    copies |= {t: t.add_to(target) for t in kept if t not in copies}
                    target.start_encoding()
                    shown = _trimmed(chain(covers, packets), trimmers, origin)
                    copied = iter(()) if is_trial else _copied(av, shown, copies, origin)
                    coded = _coded(av, sound, track, self.late * (not is_trial), gain)
                    for packet in heapq.merge(copied, coded, key=_time_of):
                        target.mux(packet)
                        guarded.check()
            except av.FFmpegError as error:
                if isinstance(error, OSError):
                    raise
                raise ValueError(
                    f"FFmpeg cannot put this video and {sound.info.channels} channels at "
                    f"{sound.info.sample_rate:g} Hz in {self.suffix} ({error.strerror})"
                ) from error
            finally:
                guarded.check()
            tracks.write_shapes(file, kept, self._format)
            if is_trial:
                return []
            names = [*map(tracks.name_of, lost), *_missing(av, source, file, kept)]
            said = [f"not carried over to {self.suffix}: {', '.join(names)}"] * bool(names)
            return [*said, *_trims(trimmers.values(), self.suffix)]

    def _options(self, source: Any, kept: list[Track]) -> dict[str, str]:
        if self._format in MATROSKA:  # a checksum would not outlast `write_shapes`
            return {"write_crc32": "0"} if any(track.needs_shape for track in kept) else {}
        has_keys = any("." in name for name in source.metadata)  # as com.apple.quicktime.make
        has_cover = any(foreign.is_cover(track.stream) for track in kept)  # which keys displace
        return {"movflags": "use_metadata_tags"} if has_keys and not has_cover else {}

    def _add_sound(self, target: Any, source: Any, info: Info) -> Any:
        track = target.add_stream(
            self._codec or f"pcm_{_PCM.get(info.depth or Depth.INT16, 's16le')}",
            48_000 if self._codec == "libopus" else round(info.sample_rate),
            layout=f"{info.channels}c",
        )
        if self._codec:
            usual = bit_rates.at_least(self.least_kbps, bit_rates.USUAL_KBPS["aac"], info.channels)
            track.bit_rate = round(1000 * (self.bitrate_kbps or usual))
        if self._codec == "libopus":
            track.codec_context.format = "flt"
        track.disposition = type(track.disposition).default.value
        for camera in source.streams.audio[:1]:
            track.metadata["language"] = camera.language or "und"
        return track


@contextmanager
def _opened(video: PathLike) -> Iterator[tuple[Any, Any]]:
    if not find_spec("av"):
        raise FdfError("writing a video needs PyAV: pip install 'fdfaudio[av]'")
    import av

    lack = ValueError("a video takes its picture from the reference, which has none")
    with Path(video).open("rb") as file:
        try:
            source = open_container(av, file)
        except UnsupportedError:
            raise lack from None
        with source:
            if not pictures_of(source):
                raise lack
            yield av, source


def _chapters(source: Any, origin: Fraction) -> list[dict[str, Any]]:
    return [
        chapter
        | {edge: max(0, chapter[edge] - round(origin / chapter["time_base"])) for edge in _EDGES}
        for chapter in source.chapters()
    ]


def _trimmed(
    packets: Iterator[Any], trimmers: dict[Any, Trimmer], origin: Fraction
) -> Iterator[tuple[Any, Any]]:
    """Streams and their packets. With `trimmers`, none that the source hides or has before 0."""
    for packet in (packet for packet in packets if packet.size):
        if trimmer := trimmers.get(stream := packet.stream):
            yield from ((stream, shown) for shown in trimmer.take(packet))
        elif not (trimmers and _is_early(packet, origin)):
            yield stream, packet
    for stream, trimmer in trimmers.items():
        yield from ((stream, shown) for shown in trimmer.flush())


def _is_early(packet: Any, origin: Fraction) -> bool:
    """Whether it would push every track later in Matroska, which allows only a codec's delay."""
    context = packet.stream.codec_context if packet.stream.type == "audio" else None
    start = origin - (Fraction(context.delay, context.rate) if context and context.rate else 0)
    return packet.pts is not None and packet.pts < math.floor(start / packet.time_base)


def _copied(
    av: Any, packets: Iterator[tuple[Any, Any]], copies: dict[Track, Any], origin: Fraction
) -> Iterator[Any]:
    tracks = {track.stream: track for track in copies if not track.attachment}
    for stream, packet in packets:
        track = tracks.get(stream)
        if track and (new := track.converted(av, packet) if track.text_codec else packet):
            shift = round(origin / new.time_base)
            new.pts, new.dts = (None if at is None else at - shift for at in (new.pts, new.dts))
            new.stream = copies[track]
            yield new


def _missing(av: Any, source: Any, file: IO[bytes], kept: list[Track]) -> Iterator[str]:
    """What the written file lacks of the source's tags, chapters and shape."""

    def texts(*owners: Any) -> set[tuple[str, str]]:
        pairs = (pair for owner in owners for pair in foreign.texts_of(owner).items())
        return {(name.lower(), text) for name, text in pairs if not _OF_THE_MUXER.match(name)}

    file.seek(0)
    with open_container(av, file) as written:
        found = {text for _, text in texts(written, *written.streams)} | {"und"}
        given = texts(source, *(track.stream for track in kept if track.stream.type != "data"))
        yield from sorted({f"the {name} tag" for name, text in given if text not in found})
        if len(written.chapters()) < len(source.chapters()):
            yield "chapters"
        old, new = (pictures_of(each)[0].sample_aspect_ratio or 1 for each in (source, written))
        if abs(new / old - 1) > 0.01:
            yield "the aspect ratio"


def _trims(trimmers: Iterable[Trimmer], suffix: str) -> Iterator[str]:
    for trimmer in trimmers:
        cause = f"{suffix} cannot hide the frames that were trimmed off, as .mp4 and .mov can"
        if trimmer.encoded:
            yield f"{cause}, so the first {trimmer.encoded} that are shown were encoded again"
        if trimmer.regained:
            yield f"{cause}, and {trimmer.regained} that others build on are shown"


def _coded(av: Any, sound: Reader, track: Any, late: int, gain: float) -> Iterator[Any]:
    rate, position, step = round(sound.info.sample_rate), 0, 1024
    silence = (np.zeros((min(step, n), sound.info.channels)) for n in range(late, 0, -step))
    for block in chain(silence, sound.blocks(step)):
        frame = av.AudioFrame.from_ndarray(gain * block.reshape(1, -1), "dbl", track.layout.name)
        frame.rate, frame.time_base, frame.pts = rate, Fraction(1, rate), position
        position += len(block)
        yield from track.encode(frame)
    yield from track.encode(None)


def _time_of(packet: Any) -> Fraction:
    return (packet.dts or 0) * packet.time_base
