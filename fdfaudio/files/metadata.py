"""Tags, pictures, markers and the like, in a form that does not depend on the file's format."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from fdfaudio.common.stored import pickled_as
from fdfaudio.common.text import decode

Tags = dict[str, list[str]]
MoveLoop = Callable[[int, int], tuple[int, int]]  # its first frame, and the one after its last

_SMPL_HEADER_BYTES = 36
_SMPL_LOOP_BYTES = 24


@pickled_as("fdfaudio.files.Marker")
@dataclass(frozen=True)
class Marker:
    """A cue point at `frame`, or a region if it has a `length` in frames.

    `id` is its number, unique in the file. `label` is its name, and `note` a comment.
    """

    id: int
    frame: int
    label: str = ""
    length: int = 0
    note: str = ""


@pickled_as("fdfaudio.files.Picture")
@dataclass(frozen=True)
class Picture:
    """An embedded image file. `kind` is its ID3 picture type: 3 is the front cover."""

    data: bytes = field(repr=False)
    mime: str
    kind: int = 3
    description: str = ""


@dataclass(frozen=True)
class Chunk:
    """A raw block of a file's metadata, kept byte for byte."""

    id: bytes
    data: bytes = field(default=b"", repr=False)
    homes: tuple[str, ...] = ()  # the families of formats that can hold it
    understood: bool = False  # its content is also in the tags, pictures, markers or layout

    @property
    def kind(self) -> bytes:
        return self.data[:4] if self.id == b"LIST" else self.id.replace(b"ID3 ", b"id3 ")

    def __str__(self) -> str:
        is_guid = len(self.id) == 16 and not self.id.isascii()  # W64 names its chunks by GUID
        return decode_text(self.kind[:4] if is_guid else self.kind).strip()


@pickled_as("fdfaudio.files.Chapter")
@dataclass(frozen=True)
class Chapter:
    """A chapter from `start` to `end`, in seconds. With no `end` it lasts until the next one.

    `details` holds its links and pictures, as raw blocks of the format that they came from.
    """

    start: float
    end: float | None = None
    title: str = ""
    details: tuple[Chunk, ...] = ()


@pickled_as("fdfaudio.files.Metadata")
@dataclass(frozen=True)
class Metadata:
    """What a file holds besides its samples, in a form that does not depend on its format.

    `tags` maps lower-case Vorbis names, such as "title", to lists of values. `channel_mask` has a
    bit for each loudspeaker, as in WAV, and `ambisonic` is WAV's B-format flag. `chunks` and
    `id3_frames` are raw blocks, copied to formats that can hold them. `uncarried` names what was
    found but cannot be written. `spellings` keeps the letter case of the tags' names.
    """

    tags: Tags = field(default_factory=dict)
    pictures: tuple[Picture, ...] = ()
    markers: tuple[Marker, ...] = ()
    channel_mask: int | None = None
    ambisonic: bool = False
    chunks: tuple[Chunk, ...] = ()
    id3_frames: tuple[Chunk, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    uncarried: tuple[str, ...] = ()
    spellings: tuple[str, ...] = field(default=(), compare=False)

    def __or__(self, other: "Metadata") -> "Metadata":
        """Return both merged. Where they disagree, `other` wins."""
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
        """Return both merged. Where they disagree this one wins, and `uncarried` lists the loss.

        `source` names `other` in that list. If `other` belongs to different audio, `is_aligned` is
        false, and its markers, chapters and raw blocks are dropped too.
        """
        clashes = [n for n, v in other.tags.items() if not _starts_with(self.tags.get(n, v), v)]
        own, extras = self.chunks + self.id3_frames, other.chunks + other.id3_frames
        taken = {chunk.kind for chunk in own}
        lost = [c for c in extras if not is_aligned or c.kind in taken]
        clashes += [str(c) for c in lost if not (c.understood or c in own)]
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

    def spelt(self, name: str) -> str:
        """Return a lower-case tag `name` as the input spelt it, or else in capitals."""
        return next((text for text in self.spellings if text.lower() == name), name.upper())

    def moved(self, place: Callable[[int], int], loop: MoveLoop | None = None) -> "Metadata":
        """Return a copy with markers and sampler loops moved.

        `place` maps an old frame to a new one, and `loop`, if given, a loop's start and stop.
        """
        loop = loop or (lambda start, stop: (place(start), place(stop)))
        markers = tuple(
            replace(m, frame=place(m.frame), length=place(m.frame + m.length) - place(m.frame))
            for m in self.markers
        )
        chunks = tuple(_move_loops(c, loop) if c.id == b"smpl" else c for c in self.chunks)
        return replace(self, markers=markers, chunks=chunks)


def _starts_with(values: list[str], others: list[str]) -> bool:
    """A prefix counts as equal, since ID3v1 truncates texts and has only a date's year."""
    return "; ".join(values).lstrip("0").startswith("; ".join(others).lstrip("0"))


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


def chapter_ends(chapters: tuple[Chapter, ...], last: float) -> list[float]:
    """The end of each chapter in seconds, where `last` is the end of the audio."""
    starts = [*(chapter.start for chapter in chapters[1:]), last]
    return [
        max(chapter.start, start if chapter.end is None else chapter.end)
        for chapter, start in zip(chapters, starts, strict=False)
    ]


def decode_text(data: bytes) -> str:
    """Decode text up to its first NUL, from a format that states no encoding."""
    return decode(data.partition(b"\0")[0])
