"""The headers of Wave64 files: WAV with GUIDs for names and 64-bit sizes."""

import struct
from dataclasses import replace
from typing import IO

from fdfaudio.files.codecs.pcm import Header, Packing, PcmEncoder
from fdfaudio.files.containers import riff, wav
from fdfaudio.files.containers.chunks import Framing, interpret, refresh, walk
from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Chunk, Metadata

MAGIC = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")

_FRAMING = Framing(struct.Struct("<16sQ"), align=8, counts_header=True)
_TAIL = bytes.fromhex("f3acd3118cd100c04f8edb8a")  # makes a GUID of a WAV chunk's name
_SUMMARY = bytes.fromhex("bc945f925a52d21186dc00c04f8edb8a")


def read_header(file: IO[bytes]) -> Header:
    contents = walk(file, _FRAMING, 40, b"data" + _TAIL)
    header = wav.describe(file, contents, contents.take(b"fmt " + _TAIL))
    chunks = [replace(chunk, id=chunk.id.removesuffix(_TAIL)) for chunk in contents.chunks]
    return wav.add(header, _parse(chunks))


def encoder(file: IO[bytes], info: Info) -> PcmEncoder:
    assert info.depth
    chunks = [Chunk(b"fmt ", wav.format_chunk(info, info.depth))]
    chunks += refresh(info.metadata, _parse, _render)
    body = b"wave" + _TAIL + _FRAMING.join(replace(c, id=(c.id + _TAIL)[:16]) for c in chunks)

    def header(size: int | None) -> bytes:
        size = size or 0
        rest = body + _FRAMING.announce(b"data" + _TAIL, size)
        return _FRAMING.announce(MAGIC, len(rest) + size) + rest

    # Unpadded, since libsndfile would play the padding.
    return PcmEncoder(file, info, Packing(info.depth, "<", unsigned_bytes=True), header, align=1)


def _parse(chunks: list[Chunk]) -> Metadata:
    return interpret(riff.share(chunks), "w64", {_SUMMARY: _parse_summary})


def _parse_summary(data: bytes) -> Metadata:
    entries = riff.FRAMING.split(data[4:])
    return Metadata(
        riff.name_tags([(e.id, e.data.decode("utf-16-le").rstrip("\0")) for e in entries])
    )


def _render(metadata: Metadata) -> list[Chunk]:
    coded = riff.code_tags(metadata.tags)
    entries = [Chunk(code, f"{text}\0".encode("utf-16-le")) for code, text in coded]
    summary = struct.pack("<I", len(entries)) + riff.FRAMING.join(entries)
    return [Chunk(_SUMMARY, summary)] if entries else []
