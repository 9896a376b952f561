"""The headers of AIFF and AIFF-C files."""

import math
import struct
from typing import IO

from fdfaudio.files import layouts
from fdfaudio.files.codecs.pcm import Packing
from fdfaudio.files.containers.chunks import FileHeader, Framing, interpret, refresh, walk
from fdfaudio.files.containers.window import read_at
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chunk, Marker, Metadata, collect_tags, decode_text
from fdfaudio.files.tags import id3

_FRAMING = Framing(struct.Struct(">4sI"))
_COMMON = struct.Struct(">HIHHQ")  # channels, frames, bits, and the rate as an 80-bit float
_EXPONENT_BIAS = 16383
_AIFC_VERSION = struct.pack(">I", 0xA2805140)
_TEXTS = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
_PACKINGS = {
    b"in24": Packing(Depth.INT24, ">"),
    b"in32": Packing(Depth.INT32, ">"),
    b"42ni": Packing(Depth.INT24, "<"),
    b"23ni": Packing(Depth.INT32, "<"),
    b"fl32": Packing(Depth.FLOAT, ">"),
    b"fl64": Packing(Depth.DOUBLE, ">"),
    b"raw ": Packing(Depth.INT8, ">", unsigned_bytes=True),
}


def read_header(file: IO[bytes]) -> FileHeader:
    header = walk(file, _FRAMING, 12, b"SSND")
    common = header.take(b"COMM")
    channels, frames, bits, exponent, mantissa = _COMMON.unpack_from(common)
    rate = math.ldexp(mantissa, min(exponent - _EXPONENT_BIAS, 64) - 63)
    compression = common[18:22].lower() if read_at(file, 8, 4) == b"AIFC" else b"none"
    packing = _PACKINGS.get(compression)
    if compression in (b"none", b"twos", b"sowt"):
        packing = Packing(Depth.holding(bits), "<" if compression == b"sowt" else ">")
    header.skip(8 + int.from_bytes(read_at(file, header.start, 4)))
    if not (header.start or frames):  # an empty file needs no SSND chunk
        header.start, header.size = header.end, 0
    if packing and (size := frames * channels * packing.width) % 2 and header.size == size + 1:
        header.size = size  # some writers count the padding
    codec = "pcm" if packing else decode_text(compression)
    return header.describe(rate, channels, packing, _parse(header.chunks), codec)


def render_header(info: Info, depth: Depth, size: int | None, always_aifc: bool = False) -> bytes:
    form, version, compression, size = b"AIFF", [], b"", size or 0
    if always_aifc or depth.is_float:
        form, version = b"AIFC", [Chunk(b"FVER", _AIFC_VERSION)]
        compression = (b"fl%d" % depth.bits if depth.is_float else b"NONE") + _pascal("")
    fraction, exponent = math.frexp(info.sample_rate)
    rate = (exponent - 1 + _EXPONENT_BIAS, int(fraction * 2**64))
    frames = size // (info.channels * depth.bits // 8)
    common = Chunk(b"COMM", _COMMON.pack(info.channels, frames, depth.bits, *rate) + compression)
    body = form + _FRAMING.join([*version, common, *refresh(info.metadata, _parse, _render)])
    body += _FRAMING.announce(b"SSND", 8 + size) + bytes(8)
    return _FRAMING.announce(b"FORM", len(body) + size + size % 2) + body


def _parse(chunks: list[Chunk]) -> Metadata:
    texts = [(_TEXTS[c.id], decode_text(c.data)) for c in chunks if c.id in _TEXTS]
    parsers = {b"MARK": _parse_markers, b"CHAN": layouts.parse_apple, b"id3 ": id3.parse}
    return Metadata(collect_tags(texts)) | interpret(chunks, "aiff", parsers, known=_TEXTS)


def _render(metadata: Metadata) -> list[Chunk]:
    texts = {code: metadata.tags[name] for code, name in _TEXTS.items() if name in metadata.tags}
    chunks = [Chunk(code, "; ".join(values).encode()) for code, values in texts.items()]
    if id3.is_needed(metadata, _TEXTS.values()):
        chunks.append(Chunk(b"ID3 ", id3.render(metadata)))
    if metadata.channel_mask:
        chunks.append(Chunk(b"CHAN", layouts.render_apple(metadata.channel_mask)))
    if metadata.markers:
        chunks.append(Chunk(b"MARK", _render_markers(metadata.markers)))
    return chunks


def _parse_markers(data: bytes) -> Metadata:
    markers, position = [], 2
    for _ in range(int.from_bytes(data[:2], "big")):
        number, frame, length = struct.unpack_from(">HIB", data, position)
        markers.append(Marker(number, frame, decode_text(data[position + 7 :][:length])))
        position += 6 + (length + 2) // 2 * 2
    return Metadata(markers=tuple(markers))


def _render_markers(markers: tuple[Marker, ...]) -> bytes:
    markers = markers[: 2**15 - 1]
    numbers = [marker.id for marker in markers]
    if not all(0 < number < 2**15 for number in numbers):
        numbers = list(range(1, len(markers) + 1))
    return struct.pack(">H", len(markers)) + b"".join(
        struct.pack(">HI", number, min(marker.frame, 2**32 - 1)) + _pascal(marker.label)
        for number, marker in zip(numbers, markers, strict=True)
    )


def _pascal(text: str) -> bytes:
    """A count and that many bytes, padded to an even length."""
    data = text.encode()[:255]
    return bytes([len(data)]) + data + bytes(1 - len(data) % 2)
