"""A video's picture, copied untouched under other sound."""

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from fdfaudio.errors import FdfError
from fdfaudio.files.codecs.ffmpeg import open_container, origin_of, pictures_of
from fdfaudio.files.info import Depth, PathLike, UnsupportedError
from fdfaudio.files.reader import Reader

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
_KBPS_PER_CHANNEL = 128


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


def dub(
    video: PathLike,
    sound: Reader,
    file: IO[bytes],
    suffix: str,
    late: int = 0,
    kbps: float | None = None,
    is_trial: bool = False,
) -> None:
    """Write the picture of `video`, with `sound` after so many frames of silence.

    A trial leaves out the picture's packets, and only shows whether the container takes it all.
    """
    if suffix.lower() not in CONTAINERS:
        raise ValueError(f"a video can be written as {', '.join(CONTAINERS)}")
    name, codec = CONTAINERS[suffix.lower()]
    info = sound.info
    with _opened(video) as (av, source):
        try:
            with av.open(file, "w", format=name) as target:
                target.metadata.update(source.metadata)
                copies = {each: _copy_of(each, target, suffix) for each in pictures_of(source)}
                track = target.add_stream(
                    codec or f"pcm_{_PCM.get(info.depth or Depth.INT16, 's16le')}",
                    48_000 if codec == "libopus" else round(info.sample_rate),
                    layout=f"{info.channels}c",
                )
                if codec:
                    track.bit_rate = round(1000 * (kbps or _KBPS_PER_CHANNEL * info.channels))
                target.start_encoding()
                origin = origin_of(source)
                pictures = iter(()) if is_trial else _copied(source, copies, origin)
                for packet in heapq.merge(pictures, _coded(av, sound, track, late), key=_time_of):
                    target.mux(packet)
        except av.FFmpegError as error:
            raise ValueError(
                f"FFmpeg cannot put this picture and {info.channels} channels at "
                f"{info.sample_rate:g} Hz in {suffix} ({error.strerror}); .mkv holds any"
            ) from error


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


def _copy_of(stream: Any, target: Any, suffix: str) -> Any:
    try:
        copy = target.add_stream_from_template(stream, opaque=True)
    except ValueError:
        codec = stream.codec_context.name
        raise ValueError(f"{suffix} cannot hold a picture in {codec}; .mkv holds any") from None
    copy.metadata.update(stream.metadata)
    copy.time_base = stream.time_base
    return copy


def _copied(source: Any, copies: dict[Any, Any], origin: Fraction) -> Iterator[Any]:
    for packet in source.demux(*copies):
        if packet.size:
            shift = round(origin / packet.time_base)
            stamps = (
                None if stamp is None else stamp - shift for stamp in (packet.pts, packet.dts)
            )
            packet.pts, packet.dts = stamps
            packet.stream = copies[packet.stream]
            yield packet


def _coded(av: Any, sound: Reader, track: Any, late: int) -> Iterator[Any]:
    rate, position, step = round(sound.info.sample_rate), 0, 1024
    silence = (np.zeros((min(step, n), sound.info.channels)) for n in range(late, 0, -step))
    for block in chain(silence, sound.blocks(step)):
        frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "dbl", track.layout.name)
        frame.rate, frame.time_base, frame.pts = rate, Fraction(1, rate), position
        position += len(block)
        yield from track.encode(frame)
    yield from track.encode(None)


def _time_of(packet: Any) -> Fraction:
    return (packet.dts or 0) * packet.time_base
