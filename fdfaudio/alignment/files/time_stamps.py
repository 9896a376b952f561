"""Broadcast WAV time stamps: the time of day of a file's first sample, in frames since midnight."""

from collections.abc import Callable
from dataclasses import replace

from fdfaudio.files import Info, Metadata
from fdfaudio.files.file_processor import FileProcessor, Timing
from fdfaudio.files.metadata import Chunk
from fdfaudio.files.retiming import Change

_BLANK_BEXT = Chunk(b"bext", bytes(602), ("wav", "w64"))


def restamped(info: Info, move: Callable[[int], float]) -> Metadata:
    """The file's metadata, with `move` applied to each time stamp."""

    class Restamping(Change):
        def stamp(self, frames: int) -> int:
            stamp, day = round(move(frames)), round(24 * 3600 * info.sample_rate)
            return stamp + day if stamp < 0 else stamp

    unmoved = Timing(FileProcessor(), info, None)
    return Restamping(info, unmoved, info.channels, info.frames, True, info.depth).metadata()


def stamp_of(info: Info) -> int | None:
    """The file's time stamp, if it has one."""
    stamps: list[int] = []

    def note(stamp: int) -> int:
        stamps.append(stamp)
        return stamp

    restamped(info, note)
    return stamps[0] if stamps else None


def stamped(info: Info, stamp: float) -> Metadata:
    """The file's metadata with this time stamp, in a new `bext` chunk if it has none."""
    if stamp_of(info) is None:
        chunks = (*info.metadata.chunks, _BLANK_BEXT)
        info = replace(info, metadata=replace(info.metadata, chunks=chunks))
    return restamped(info, lambda _: stamp)
