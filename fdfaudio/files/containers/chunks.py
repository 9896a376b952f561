"""WAV, W64, AIFF and CAF files are sequences of chunks: a name, a size and that many bytes."""

import struct
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, Self

from fdfaudio.files.codecs.pcm import Packing
from fdfaudio.files.containers import signatures
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Chunk, Metadata

# Padding, and chunks that a writer derives from the samples.
_STRUCTURE = b"JUNK,junk,PAD ,FLLR,filr,free,Fake,fact,PEAK,peak,ds64,FVER,pakt,kuki".split(b",")
# Checksums and waveform overviews, which would be wrong for new samples.
_STALE = (b"levl", b"MD5 ", b"hash", b"LGWV", b"DGDA", b"ovwf", b"ovvw")
_SHARED = {b"bext": ("wav", "w64"), b"axml": ("wav", "w64"), b"iXML": ("wav", "w64", "aiff")}
_INCOMPLETE = "its header is incomplete: there is no {} chunk"

Parser = Callable[[bytes], Metadata]
Renderer = Callable[[Metadata], list[Chunk]]


@dataclass(frozen=True)
class Framing:
    """The layout of a format's chunk headers, and the alignment of its chunks."""

    header: struct.Struct
    align: int = 2
    overhead: int = 0  # what a stated size counts besides the data

    def announce(self, name: bytes, size: int) -> bytes:
        return self.header.pack(name, size + self.overhead)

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
        return (name, size - self.overhead) if is_name and size >= self.overhead else None


@dataclass
class FileHeader:
    """All of a WAV, W64, AIFF, CAF or AU file but its samples, and where those lie."""

    audio_name: bytes = b"data"  # of the chunk with the samples
    start: int = 0  # of the samples, in bytes; 0 if there is no such chunk
    size: int | None = None  # None if they run to the end of the file
    end: int = 0  # of the last chunk
    damage: str | None = None
    chunks: list[Chunk] = field(default_factory=list)

    def describe(
        self, rate: float, channels: int, packing: Packing | None, metadata: Metadata, codec: str
    ) -> Self:
        """Set `info` and `packing`, which is None if the samples are compressed."""
        if not self.start:
            raise ValueError(_INCOMPLETE.format(Chunk(self.audio_name)))
        frame_bytes = channels * packing.width if packing else 0
        frames = self.size // frame_bytes if frame_bytes and self.size is not None else None
        self.packing, depth = packing, packing.depth if packing else None
        self.info = Info(rate, channels, depth, frames, codec, metadata)
        return self

    def skip(self, count: int) -> None:
        """Pass over bytes at the start of the audio chunk that are not samples."""
        if self.start:
            self.start, self.size = self.start + count, self.size and max(0, self.size - count)

    def take(self, name: bytes) -> bytes:
        """Remove a chunk that the format requires, and return its data."""
        found = [chunk.data for chunk in self.chunks if chunk.id == name]
        if not found:
            raise ValueError(_INCOMPLETE.format(Chunk(name)))
        self.chunks = [chunk for chunk in self.chunks if chunk.id != name]
        return found[0]


def walk(file: IO[bytes], framing: Framing, position: int, audio_name: bytes) -> FileHeader:
    """Read every chunk from `position` on, except the audio. Common writers' bugs are tolerated."""
    header, end = FileHeader(audio_name), size_of(file)
    while found := framing.read(file, position):
        name, size = found
        start, head = position + framing.header.size, read_at(file, position, 16)
        if signatures.ANY.match(head):  # another file is joined to this one
            break
        if name == audio_name and not header.start:
            header.start = start
            header.size = _audio_size(file, framing, header, size)
            size = end - start if header.size is None else header.size
            if start + size > end:
                header.damage = "it is cut short"
        elif start + size > end:
            if name[:4].isascii() and not signatures.TRAILING_TAG.match(head):
                header.damage = f"it is cut short in its {Chunk(name)} chunk"
            break
        elif name == audio_name:
            header.damage = f"it has a second {Chunk(name)} chunk, which is ignored"
        else:
            header.chunks.append(Chunk(name, read_at(file, start, size)))
        position = min(end, start + size)
        is_unpadded = read_at(file, position, 1) > b" " and framing.read(file, position)
        position += 0 if is_unpadded else _padding(file, position, -size % framing.align)
    header.end = position
    return header


def _padding(file: IO[bytes], position: int, count: int) -> int:
    """How many of the next `count` bytes are padding, and not what is joined to the file."""
    following = read_at(file, position, 16)
    if following.startswith(b"\xff") or signatures.kind_of(following):
        return 0
    padding = following[:count]
    return len(padding) if count == 1 else len(padding) - len(padding.lstrip(b"\0"))


def _audio_size(file: IO[bytes], framing: Framing, header: FileHeader, size: int) -> int | None:
    """The true size of the audio chunk, whose header may be a guess, unfinished or overflowed."""
    start, end = header.start, size_of(file)
    for chunk in header.chunks:
        if chunk.id == b"ds64":
            (size,) = struct.unpack_from("<8xQ", chunk.data)
    # What ffmpeg, SoX and arecord write when they do not know the length.
    is_guess = size == 0xFFFFFFFF or 0x7EFF0000 <= size <= 0x80000000 or size >= 2**62
    if size > end - start:
        return None if is_guess else size
    following = framing.read(file, start + size + -size % framing.align)
    if following and start + size + following[1] <= end:
        return size
    return None if size == 0 or is_guess or end - start - size >= 2**32 else size


def interpret(
    chunks: list[Chunk], family: str, parsers: Mapping[bytes, Parser], known: Container = ()
) -> Metadata:
    """Metadata that holds each chunk, and what `parsers` read. The caller reads the `known`."""
    metadata = Metadata()
    for chunk in (chunk for chunk in chunks if chunk.id[:4] not in _STRUCTURE):
        shared = _SHARED.get(chunk.id, ())
        homes = () if chunk.id[:4] in _STALE else shared if family in shared else (family,)
        try:
            meaning = Metadata() if chunk.kind in known else parsers[chunk.kind](chunk.data)
        except (struct.error, LookupError, ValueError):  # unknown or damaged, it is only copied
            meaning = None
        metadata |= Metadata(chunks=(replace(chunk, homes=homes, understood=bool(meaning)),))
        if meaning:
            metadata |= meaning.over(Metadata(metadata.tags), "an earlier chunk")
    return metadata


def refresh(
    metadata: Metadata, parse: Callable[[list[Chunk]], Metadata], render: Renderer
) -> list[Chunk]:
    """The chunks to write: the originals, with those whose content has changed rendered anew."""
    originals = list(metadata.chunks)
    before, after = render(parse(originals)), render(metadata)
    changed = {chunk.kind for chunk in set(before) ^ set(after)}
    kept = [chunk for chunk in originals if chunk.kind not in changed]
    return kept + [chunk for chunk in after if chunk.kind in changed]
