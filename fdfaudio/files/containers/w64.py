"""The headers of Wave64 files: WAV with GUIDs for names and 64-bit sizes."""

import struct
from dataclasses import replace
from typing import IO

from fdfaudio.files.containers import riff, wav
from fdfaudio.files.containers.chunks import FileHeader, Framing, interpret, refresh, walk
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chunk, Metadata

_MAGIC = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
_FRAMING = Framing(struct.Struct("<16sQ"), align=8, counts_header=True)
_TAIL = bytes.fromhex("f3acd3118cd100c04f8edb8a")  # makes a GUID of a WAV chunk's name
_SUMMARY = bytes.fromhex("bc945f925a52d21186dc00c04f8edb8a")


def read_header(file: IO[bytes]) -> FileHeader:
    header = walk(file, _FRAMING, 40, b"data" + _TAIL)
    fmt = header.take(b"fmt " + _TAIL)
    chunks = [replace(chunk, id=chunk.id.removesuffix(_TAIL)) for chunk in header.chunks]
    return wav.parse_format(file, header, fmt, _parse(chunks))


def render_header(info: Info, depth: Depth, size: int | None) -> bytes:
    chunks = [Chunk(b"fmt ", wav.render_format(info, depth))]
    chunks += refresh(info.metadata, _parse, _render)
    body = b"wave" + _TAIL + _FRAMING.join(replace(c, id=(c.id + _TAIL)[:16]) for c in chunks)
    body += _FRAMING.announce(b"data" + _TAIL, size or 0)
    return _FRAMING.announce(_MAGIC, len(body) + (size or 0)) + body


def _parse(chunks: list[Chunk]) -> Metadata:
    return interpret(riff.share(chunks), "w64", {_SUMMARY: _parse_summary})


def _parse_summary(data: bytes) -> Metadata:
    return riff.parse_tags(data, lambda text: text.decode("utf-16-le").rstrip("\0"))


def _render(metadata: Metadata) -> list[Chunk]:
    entries = riff.render_tags(metadata.tags, "utf-16-le")
    summary = struct.pack("<I", len(entries)) + riff.FRAMING.join(entries)
    return [Chunk(_SUMMARY, summary)] if entries else []
