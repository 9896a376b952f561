"""WAV, W64, AIFF and CAF files are rows of chunks: a name, a size and that many bytes."""

import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO

from fdfaudio.files.containers import signatures
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.metadata import Chunk, Metadata

# Padding, and chunks that a writer derives from the samples.
_STRUCTURE = b"JUNK junk FLLR filr free Fake fact PEAK peak ds64 FVER pakt kuki".split()
_STRUCTURE += [b"PAD "]
# Checksums and waveform overviews, which would be false of new samples.
_STALE = (b"levl", b"MD5 ", b"hash", b"LGWV", b"DGDA", b"ovwf", b"ovvw")

Parser = Callable[[bytes], Metadata]


@dataclass(frozen=True)
class Framing:
    """How a format marks off its chunks."""

    header: struct.Struct
    align: int = 2
    counts_header: bool = False

    @property
    def _overhead(self) -> int:
        return self.header.size if self.counts_header else 0

    def announce(self, name: bytes, size: int) -> bytes:
        return self.header.pack(name, size + self._overhead)

    def join(self, chunks: Iterable[Chunk]) -> bytes:
        return b"".join(
            self.announce(c.id, len(c.data)) + c.data + bytes(-len(c.data) % self.align)
            for c in chunks
        )

    def split(self, data: bytes) -> Iterator[Chunk]:
        """The chunks nested in another's data."""
        while len(data) >= self.header.size:
            name, size = self.header.unpack_from(data)
            end = self.header.size + size
            yield Chunk(name, data[self.header.size : end])
            data = data[end:].removeprefix(b"\0") if size % self.align else data[end:]

    def read(self, file: IO[bytes], position: int) -> tuple[bytes, int] | None:
        """The name and size of the chunk at `position`, if there is one."""
        file.seek(position)
        raw = file.read(self.header.size)
        if len(raw) < self.header.size:
            return None
        name, size = self.header.unpack(raw)
        is_guid = len(name) == 16 and any(name)
        is_name = is_guid or all(32 <= letter < 127 for letter in name)
        return (name, size - self._overhead) if is_name and size >= self._overhead else None


@dataclass
class Contents:
    """A file's chunks, and where its audio chunk's data lies."""

    chunks: list[Chunk] = field(default_factory=list)
    start: int | None = None
    size: int | None = None  # None if it runs to the end of the file
    end: int = 0  # of the last chunk
    damage: str | None = None

    def take(self, name: bytes) -> bytes:
        """Remove a chunk that the format requires, and return its data."""
        found = [chunk.data for chunk in self.chunks if chunk.id == name]
        if not found:
            raise ValueError(f"its header is incomplete: there is no {Chunk(name)} chunk")
        self.chunks = [chunk for chunk in self.chunks if chunk.id != name]
        return found[0]


def walk(file: IO[bytes], framing: Framing, position: int, audio_name: bytes) -> Contents:
    """Read every chunk from `position` on but the audio, forgiving what real writers get wrong."""
    contents, end = Contents(), size_of(file)
    while found := framing.read(file, position):
        name, size = found
        start, head = position + framing.header.size, read_at(file, position, 16)
        if signatures.ANY.match(head):  # another file is joined to this one
            break
        if name == audio_name and contents.start is None:
            contents.start = start
            contents.size = _audio_size(file, framing, contents, size, end)
            size = end - start if contents.size is None else contents.size
            if start + size > end:
                contents.damage = "it is cut short"
        elif start + size > end:
            if name[:4].isascii() and not signatures.TRAILING_TAG.match(head):
                contents.damage = f"it is cut short in its {Chunk(name)} chunk"
            break
        elif name == audio_name:
            contents.damage = f"it has a second {Chunk(name)} chunk, which is ignored"
        else:
            contents.chunks.append(Chunk(name, read_at(file, start, size)))
        position = min(end, start + size)
        is_unpadded = read_at(file, position, 1) > b" " and framing.read(file, position)
        position += 0 if is_unpadded else _padding(file, position, -size % framing.align)
    contents.end = position
    return contents


def _padding(file: IO[bytes], position: int, count: int) -> int:
    """How many of the next `count` bytes are padding, and not what is joined to the file."""
    following = read_at(file, position, 16)
    if following.startswith(b"\xff") or signatures.kind_of(following):
        return 0
    padding = following[:count]
    return len(padding) if count == 1 else len(padding) - len(padding.lstrip(b"\0"))


def _audio_size(
    file: IO[bytes], framing: Framing, contents: Contents, size: int, end: int
) -> int | None:
    """The true size of the audio chunk, whose header may be a guess, unfinished or overflowed."""
    start = contents.start or 0
    for chunk in contents.chunks:
        if chunk.id == b"ds64":
            (size,) = struct.unpack_from("<8xQ", chunk.data)
    # What ffmpeg, SoX and arecord write when they cannot know.
    is_guess = size == 0xFFFFFFFF or 0x7EFF0000 <= size <= 0x80000000 or size >= 2**62
    if size > end - start:
        return None if is_guess else size
    following = framing.read(file, start + size + -size % framing.align)
    if following and start + size + following[1] <= end:
        return size
    return None if size == 0 or is_guess or end - start - size >= 2**32 else size


def interpret(chunks: Iterable[Chunk], family: str, parsers: dict[bytes, Parser]) -> Metadata:
    """Keep every chunk as it is, along with what `parsers` make of it."""
    metadata = Metadata()
    for chunk in chunks:
        if chunk.id[:4] in _STRUCTURE:
            continue
        homes = () if chunk.id[:4] in _STALE else chunk.homes or (family,)
        meaning = _parse(chunk, parsers) if chunk.kind in parsers else None
        metadata |= Metadata(chunks=(replace(chunk, homes=homes, understood=bool(meaning)),))
        if meaning:
            metadata |= meaning.over(Metadata(metadata.tags), "an earlier chunk")
    return metadata


def _parse(chunk: Chunk, parsers: dict[bytes, Parser]) -> Metadata | None:
    try:
        return parsers[chunk.kind](chunk.data)
    except (struct.error, LookupError, ValueError):
        return None  # it is still copied, and does not stand in the way of the audio


def refresh(
    metadata: Metadata,
    parse: Callable[[list[Chunk]], Metadata],
    render: Callable[[Metadata], list[Chunk]],
) -> list[Chunk]:
    """The chunks to write: the original ones, but for those whose meaning has changed."""
    originals = list(metadata.chunks)
    before, after = render(parse(originals)), render(metadata)
    changed = {chunk.kind for chunk in set(before) ^ set(after)}
    kept = [chunk for chunk in originals if chunk.kind not in changed]
    return kept + [chunk for chunk in after if chunk.kind in changed]
