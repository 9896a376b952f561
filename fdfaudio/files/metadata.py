"""Tags, pictures, markers and the like, in a form that does not depend on the file's format."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

Tags = dict[str, list[str]]
MoveLoop = Callable[[int, int], tuple[int, int]]  # its first frame, and the one after its last

# As APE and FFmpeg have them.
_OTHER_NAMES = {
    "album artist": "albumartist",
    "album_artist": "albumartist",
    "disc": "discnumber",
    "encoded_by": "encodedby",
    "track": "tracknumber",
    "year": "date",
}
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
        is_guid = len(self.id) == 16 and not self.id.isascii()  # W64 has those for names
        return decode_text(self.kind[:4] if is_guid else self.kind).strip()


@dataclass(frozen=True)
class Chapter:
    start: float  # in seconds
    end: float | None = None  # None if it lasts until the next, or until the file ends
    title: str = ""
    details: tuple[Chunk, ...] = ()  # links, pictures and the like, in their format's own terms


@dataclass(frozen=True)
class Metadata:
    tags: Tags = field(default_factory=dict)  # lower-case Vorbis names: title, artist, ...
    pictures: tuple[Picture, ...] = ()
    markers: tuple[Marker, ...] = ()
    channel_mask: int | None = None  # a bit for each loudspeaker, as in WAV
    ambisonic: bool = False
    chunks: tuple[Chunk, ...] = ()
    id3_frames: tuple[Chunk, ...] = ()  # those that are neither tags nor pictures
    chapters: tuple[Chapter, ...] = ()
    uncarried: tuple[str, ...] = ()  # the names of all else that was found, for a writer to report
    spellings: tuple[str, ...] = field(default=(), compare=False)  # of tags, where case counts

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
            other.chapters or self.chapters,
            self.uncarried + other.uncarried,
            self.spellings + other.spellings,
        )

    def over(self, other: "Metadata", source: str, is_aligned: bool = True) -> "Metadata":
        """With what `other` adds. Whatever of it must give way is named, as coming from `source`.

        Unless it `is_aligned` with this audio, all its places in time give way.
        """
        clashes = [
            name
            for name, values in other.tags.items()
            if not _says_all(self.tags.get(name, values), values)
        ]
        taken = {chunk.kind for chunk in (*self.chunks, *self.id3_frames)}
        extras = (*other.chunks, *other.id3_frames)
        lost = [c for c in extras if not is_aligned or c.kind in taken]
        clashes += [
            str(c) for c in lost if not (c.understood or c in self.chunks + self.id3_frames)
        ]
        if other.chapters and (not is_aligned or self.chapters not in ((), other.chapters)):
            clashes.append("chapters")
        if other.markers and not is_aligned:
            clashes.append("cue points")
        if other.channel_mask not in (None, self.channel_mask) and not is_aligned:
            clashes.append("channel layout")
        pictures = {picture.data for picture in self.pictures}
        return self | Metadata(
            {name: values for name, values in other.tags.items() if name not in self.tags},
            tuple(picture for picture in other.pictures if picture.data not in pictures),
            other.markers if is_aligned else (),
            chunks=tuple(chunk for chunk in other.chunks if chunk not in lost),
            id3_frames=tuple(frame for frame in other.id3_frames if frame not in lost),
            chapters=other.chapters if is_aligned and not self.chapters else (),
            uncarried=(*other.uncarried, *(f"the {name} of {source}" for name in clashes)),
            spellings=other.spellings,
        )

    def retagged(self, tagged: "Metadata | None") -> "Metadata":
        """What a decoder found, with the tags and pictures of a reader that knows them better."""
        if tagged is None:
            return self
        tags, pictures = {} if tagged.tags else self.tags, () if tagged.pictures else self.pictures
        return replace(self, tags=tags, pictures=pictures) | tagged

    def spelt(self, name: str) -> str:
        """A tag's name as it was found, or else in capitals."""
        return next((text for text in self.spellings if text.lower() == name), name.upper())

    def moved(self, place: Callable[[int], int], loop: MoveLoop | None = None) -> "Metadata":
        """With markers and sampler loops moved along with the sound they point at."""
        loop = loop or (lambda start, stop: (place(start), place(stop)))
        return replace(
            self,
            markers=tuple(_move_marker(marker, place) for marker in self.markers),
            chunks=tuple(_move_loops(c, loop) if c.id == b"smpl" else c for c in self.chunks),
        )


def _says_all(values: list[str], others: list[str]) -> bool:
    """ID3v1 cuts its texts short, and has only the year of a date."""
    return "; ".join(values).lstrip("0").startswith("; ".join(others).lstrip("0"))


def _move_marker(marker: Marker, place: Callable[[int], int]) -> Marker:
    start, end = place(marker.frame), place(marker.frame + marker.length)
    return replace(marker, frame=start, length=end - start)


def _move_loops(smpl: Chunk, move: MoveLoop) -> Chunk:
    data = bytearray(smpl.data)
    count = int.from_bytes(data[28:32], "little")
    loops = range(_SMPL_HEADER_BYTES, len(data) - _SMPL_LOOP_BYTES + 1, _SMPL_LOOP_BYTES)
    for loop in loops[:count]:
        first, last = struct.unpack_from("<2I", data, loop + 8)
        start, stop = move(first, last + 1)
        struct.pack_into("<2I", data, loop + 8, start % 2**32, max(start, stop - 1) % 2**32)
    return replace(smpl, data=bytes(data))


def collect_tags(pairs: Iterable[tuple[str, str]]) -> Tags:
    tags: Tags = {}
    for name, value in pairs:
        if value:
            tags.setdefault(name.lower(), []).append(value)
    return tags


def common_name(name: str) -> str:
    return _OTHER_NAMES.get(name.lower(), name)


def chapter_ends(chapters: tuple[Chapter, ...], last: float) -> list[float]:
    """For formats that state every end. `last` is where the audio ends."""
    starts = [*(chapter.start for chapter in chapters[1:]), last]
    return [
        max(chapter.start, start if chapter.end is None else chapter.end)
        for chapter, start in zip(chapters, starts, strict=False)
    ]


def decode_text(data: bytes) -> str:
    """Text up to a NUL, from a format that names no encoding: UTF-8, or else Western."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
