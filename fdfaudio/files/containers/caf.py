"""The headers of Core Audio files."""

import struct
from itertools import accumulate
from typing import IO

from fdfaudio.files import layouts
from fdfaudio.files.codecs.pcm import Packing
from fdfaudio.files.containers.chunks import FileHeader, Framing, Parser, interpret, refresh, walk
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chunk, Marker, Metadata, collect_tags, decode_text
from fdfaudio.files.tags import common_name

_MAGIC = b"caff\0\1\0\0"
_FRAMING = Framing(struct.Struct(">4sQ"), align=1)
# Rate, codec, flags, bytes and frames in a packet, channels, bits.
_DESCRIPTION = struct.Struct(">d4s5I")
_IS_FLOAT, _IS_LITTLE_ENDIAN = 1, 2
_EDIT_COUNT_BYTES = 4
_MARKER = struct.Struct(">4xdI8s4x")  # frame, id, SMPTE time
_NO_SMPTE_TIME = b"\xff" * 8
_STRING = struct.Struct(">IQ")  # id, offset
_KEYS = {"comment": "comments", "date": "recorded date", "tracknumber": "track number"}
_NAMES = {key: name for name, key in _KEYS.items()}


def read_header(file: IO[bytes]) -> FileHeader:
    header = walk(file, _FRAMING, len(_MAGIC), b"data")
    header.skip(_EDIT_COUNT_BYTES)
    rate, codec, flags, size, _, channels, bits = _DESCRIPTION.unpack_from(header.take(b"desc"))
    packing = None
    if codec == b"lpcm" and channels:
        depth = Depth.holding(max(bits, 8 * size // channels), bool(flags & _IS_FLOAT))
        packing = Packing(depth, "<" if flags & _IS_LITTLE_ENDIAN else ">")
    return header.describe(rate, channels, packing, _parse(header.chunks), "pcm")


def render_header(info: Info, depth: Depth, size: int | None) -> bytes:
    packet = (info.channels * depth.bits // 8, 1, info.channels, depth.bits)
    description = _DESCRIPTION.pack(info.sample_rate, b"lpcm", _IS_FLOAT * depth.is_float, *packet)
    body = _FRAMING.join([Chunk(b"desc", description), *refresh(info.metadata, _parse, _render)])
    data = _FRAMING.announce(b"data", _EDIT_COUNT_BYTES + (size or 0))
    return _MAGIC + body + data + bytes(_EDIT_COUNT_BYTES)


def _parse(chunks: list[Chunk]) -> Metadata:
    strings = next((chunk.data for chunk in chunks if chunk.id == b"strg"), b"")
    parsers: dict[bytes, Parser] = {b"info": _parse_tags, b"chan": layouts.parse_apple}
    parsers[b"mark"] = lambda data: _parse_markers(data, strings)
    return interpret(chunks, "caf", parsers, known=[b"strg"])


def _parse_tags(data: bytes) -> Metadata:
    texts = [decode_text(text) for text in data[4:].split(b"\0")]
    names = [_NAMES.get(key) or common_name(key) for key in texts[::2]]
    return Metadata(collect_tags(zip(names, texts[1::2], strict=False)))


def _parse_markers(data: bytes, strings: bytes) -> Metadata:
    texts = 4 + int.from_bytes(strings[:4], "big") * _STRING.size
    labels = {
        number: decode_text(strings[texts + offset :])
        for number, offset in _STRING.iter_unpack(strings[4:texts])
    }
    count = int.from_bytes(data[4:8], "big")
    markers = [
        Marker(number, round(frame), labels.get(number, ""))
        for frame, number, _ in _MARKER.iter_unpack(data[8 : 8 + count * _MARKER.size])
        if 0 <= frame < 2**63
    ]
    return Metadata(markers=tuple(markers))


def _render(metadata: Metadata) -> list[Chunk]:
    chunks = []
    if metadata.channel_mask:
        chunks.append(Chunk(b"chan", layouts.render_apple(metadata.channel_mask)))
    if tags := metadata.tags:
        text = "".join(f"{_KEYS.get(name, name)}\0{'; '.join(tags[name])}\0" for name in tags)
        chunks.append(Chunk(b"info", struct.pack(">I", len(tags)) + text.encode()))
    if markers := metadata.markers:
        count = struct.pack(">I", len(markers))
        labels = [f"{marker.label}\0".encode() for marker in markers]
        offsets = accumulate(map(len, labels), initial=0)
        index = [_STRING.pack(m.id, offset) for m, offset in zip(markers, offsets, strict=False)]
        places = [_MARKER.pack(m.frame, m.id, _NO_SMPTE_TIME) for m in markers]
        chunks.append(Chunk(b"strg", b"".join([count, *index, *labels])))
        chunks.append(Chunk(b"mark", b"".join([bytes(4), count, *places])))
    return chunks
