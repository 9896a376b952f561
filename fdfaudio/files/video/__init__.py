"""Giving a video a new sound track. Its picture and its other tracks are copied untouched."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any

from fdfaudio.files import levels
from fdfaudio.files.codecs import bit_rates, ffmpeg
from fdfaudio.files.info import PathLike, UnsupportedError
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


def is_video(path: PathLike) -> bool:
    """Whether the path has the extension of a video."""
    return Path(path).suffix.lower() in (*CONTAINERS, *_ONLY_READ)


def is_lossy(path: PathLike) -> bool:
    """Whether a video that is written with this extension gets lossy sound."""
    return bool(CONTAINERS.get(Path(path).suffix.lower(), ("", None))[1])


def seconds_of(video: PathLike) -> float | None:
    """The duration of the picture, or of the whole file if the picture states none."""
    with _opened(video) as source:
        picture = ffmpeg.pictures_of(source)[0]
        if picture.duration:
            end = ((picture.start_time or 0) + picture.duration) * picture.time_base
            return float(end - ffmpeg.origin_of(source))
        return source.duration and source.duration / 1e6


@dataclass
class Dub:
    """A copy of `video` whose default audio track is the file `sound`, after `late` silent frames.

    `suffix` is the new file's extension. The other fields are as for `Writer`.
    """

    video: PathLike
    sound: PathLike
    suffix: str
    late: int = 0
    bitrate_kbps: float | None = None
    least_kbps: float | None = None
    allow_clipping: bool = False

    def write(self, file: IO[bytes], is_trial: bool = False) -> list[str]:
        """Write the video and return the warnings. A trial only checks that the picture fits."""
        if self.suffix.lower() not in CONTAINERS:
            raise ValueError(f"a video can be written as {', '.join(CONTAINERS)}")
        format, codec = CONTAINERS[self.suffix.lower()]
        with Reader(self.sound) as sound:
            is_checked = codec and not (self.allow_clipping or is_trial)
            peak = max(map(levels.peak_of, sound.blocks()), default=0) if is_checked else 0
        kbps = self.bitrate_kbps or bit_rates.at_least(
            self.least_kbps or 0, "aac", sound.info.channels
        )
        gain = 1 / max(1, peak)
        for attempt in count():
            file.seek(0)
            file.truncate()
            with _opened(self.video) as source, Reader(self.sound) as sound:
                from fdfaudio.files.video.muxing import NewSound, mux

                new = NewSound(sound, codec, kbps, self.late * (not is_trial), gain)
                warnings = mux(source, new, file, format, self.suffix, is_trial)
            if peak <= levels.SAFE_PEAK:
                break
            with ExitStack() as cleanup:
                decoder = ffmpeg.FfmpegDecoder(file, cleanup, "a video", 1)
                if (trim := levels.overshoot_gain(decoder, attempt)) == 1:
                    break
            gain *= trim
        return warnings + [levels.lowered_by(gain)] * (gain < 1)


@contextmanager
def _opened(video: PathLike) -> Iterator[Any]:
    ffmpeg.import_av("writing a video")
    with Path(video).open("rb") as file, ExitStack() as cleanup:
        source = None
        with suppress(UnsupportedError):
            source = cleanup.enter_context(ffmpeg.open_container(file))
        if source is None or not ffmpeg.pictures_of(source):
            raise ValueError("a video takes its picture from the reference, which has none")
        yield source
