"""Tags, pictures, markers and the like, in a form that does not depend on the file's format."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

Tags = dict[str, list[str]]

_SMPL_HEADER_BYTES = 36
_SMPL_LOOP_BYTES = 24


@dataclass(frozen=True)
class Marker:
    """A cue point, or with a length a region."""

    id: int
    frame: int
    label: str = ""
    length: int = 0
    note: str = ""


@dataclass(frozen=True)
class Picture:
    data: bytes = field(repr=False)
    mime: str
    kind: int = 3  # as ID3 and FLAC number them; 3 is the front cover
    description: str = ""


@dataclass(frozen=True)
class Chunk:
    """A piece of a file's metadata, byte for byte."""

    id: bytes
    data: bytes = field(default=b"", repr=False)
    homes: tuple[str, ...] = ()  # the families of formats that can hold it
    understood: bool = False  # all it says is also in the tags, pictures, markers or layout

    @property
    def kind(self) -> bytes:
        return self.data[:4] if self.id == b"LIST" else self.id.replace(b"ID3 ", b"id3 ")

    def __str__(self) -> str:
        name = self.kind[:4] if len(self.id) == 16 else self.kind  # W64 has GUIDs for names
        return name.decode("ascii", "replace").strip()


@dataclass(frozen=True)
class Metadata:
    tags: Tags = field(default_factory=dict)  # lower-case Vorbis names: title, artist, ...
    pictures: tuple[Picture, ...] = ()
    markers: tuple[Marker, ...] = ()
    channel_mask: int | None = None  # a bit for each loudspeaker, as in WAV
    ambisonic: bool = False
    chunks: tuple[Chunk, ...] = ()
    id3_frames: tuple[Chunk, ...] = ()  # those that are neither tags nor pictures

    def __or__(self, other: "Metadata") -> "Metadata":
        """Both together. Where they disagree, `other` is right."""
        return Metadata(
            self.tags | other.tags,
            self.pictures + other.pictures,
            self.markers + other.markers,
            self.channel_mask if other.channel_mask is None else other.channel_mask,
            self.ambisonic or other.ambisonic,
            self.chunks + other.chunks,
            self.id3_frames + other.id3_frames,
        )

    def moved(self, place: Callable[[int], int]) -> "Metadata":
        """With markers and sampler loops moved along with the sound they point at."""
        return replace(
            self,
            markers=tuple(_move_marker(marker, place) for marker in self.markers),
            chunks=tuple(_move_loops(c, place) if c.id == b"smpl" else c for c in self.chunks),
        )


def _move_marker(marker: Marker, place: Callable[[int], int]) -> Marker:
    start, end = place(marker.frame), place(marker.frame + marker.length)
    return replace(marker, frame=start, length=end - start)


def _move_loops(smpl: Chunk, place: Callable[[int], int]) -> Chunk:
    data = bytearray(smpl.data)
    count = int.from_bytes(data[28:32], "little")
    loops = range(_SMPL_HEADER_BYTES, len(data) - _SMPL_LOOP_BYTES + 1, _SMPL_LOOP_BYTES)
    for loop in loops[:count]:
        ends = struct.unpack_from("<2I", data, loop + 8)
        struct.pack_into("<2I", data, loop + 8, *(place(end) % 2**32 for end in ends))
    return replace(smpl, data=bytes(data))


def collect_tags(pairs: Iterable[tuple[str, str]]) -> Tags:
    tags: Tags = {}
    for name, value in pairs:
        if value:
            tags.setdefault(name.lower(), []).append(value)
    return tags


def decode_text(data: bytes) -> str:
    """Text up to a NUL, from a format that names no encoding: UTF-8, or else Western."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
