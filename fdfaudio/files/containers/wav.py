"""The headers of WAV files: plain, extensible, big-endian, RF64 and Wave64."""

import struct
from dataclasses import replace
from typing import IO

import numpy as np

from fdfaudio.files.codecs.pcm import ByteOrder, Packing
from fdfaudio.files.containers import riff
from fdfaudio.files.containers.chunks import FileHeader, Framing, refresh, walk
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chunk, Metadata

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MPEG = (0x50, 0x55)
_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")
_AMBISONIC_GUID_TAIL = bytes.fromhex("2107d3118644c8c1ca000000")
_UNKNOWN = 0xFFFFFFFF
_LARGEST_RIFF = _UNKNOWN - 1
_PROBES, _PROBE_BYTES = 64, 16384
_W64 = Framing(struct.Struct("<16sQ"), align=8, overhead=24)  # GUIDs for names, and 64-bit sizes
_W64_MAGIC = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
_W64_TAIL = bytes.fromhex("f3acd3118cd100c04f8edb8a")  # makes a GUID of a WAV chunk's name


def read_header(file: IO[bytes]) -> FileHeader:
    if read_at(file, 0, 4) == b"RIFX":
        header = walk(file, Framing(struct.Struct(">4sI")), 12, b"data")
        fmt = header.take(b"fmt ")
        # Only the chunks' names are kept: their numbers are big-endian, and the output's are not.
        names = tuple(Chunk(chunk.kind) for chunk in riff.parse(header.chunks).chunks)
        return _parse_format(file, header, fmt, Metadata(chunks=names), ">")
    header = walk(file, riff.FRAMING, 12, b"data")
    return _parse_format(file, header, header.take(b"fmt "), riff.parse(header.chunks))


def read_up_to_samples(pipe: IO[bytes]) -> tuple[bytes, bool]:
    """The start of a pipe, and whether it is a WAV header with nothing but samples to follow."""
    head = pipe.read(12)
    if head[:4] != b"RIFF" or head[8:] != b"WAVE":
        return head, False
    while len(raw := pipe.read(8)) == 8:
        name, size = riff.FRAMING.header.unpack(raw)
        if name == b"data":
            riff_size = int.from_bytes(head[4:8], "little")
            return head + raw, size == 0 or riff_size <= len(head) + size + 1
        head += raw + pipe.read(size + size % 2)
    return head + raw, False


def _parse_format(
    file: IO[bytes], header: FileHeader, fmt: bytes, metadata: Metadata, order: ByteOrder = "<"
) -> FileHeader:
    """Complete `header` from the data of a fmt chunk."""
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", fmt)
    is_extensible, valid_bits, packing = code == _EXTENSIBLE, bits, None
    if is_extensible:
        valid_bits, mask, code, tail = struct.unpack_from(f"{order}HII12s", fmt, 18)
        metadata = Metadata(channel_mask=mask, ambisonic=tail == _AMBISONIC_GUID_TAIL) | metadata
    if code in (_PCM, _FLOAT) and channels:
        # Samples may be padded to a wider slot; and some writers get the frame's size wrong.
        slot = 8 * frame_bytes // channels
        depth = Depth.holding(slot if bits <= slot <= 32 else bits, code == _FLOAT)
        packing = Packing(depth, order, unsigned_bytes=True)
        may_be_low = depth is Depth.INT32 and 16 < valid_bits <= 24
        if may_be_low and _is_low_in_slot(file, header, order, valid_bits, is_extensible):
            packing = Packing(Depth.INT24, order, low_bits=valid_bits)
    return header.describe(rate, channels, packing, metadata, "mp3" if code in _MPEG else "pcm")


def _is_low_in_slot(
    file: IO[bytes], header: FileHeader, order: ByteOrder, bits: int, is_extensible: bool
) -> bool:
    """The standard puts 24 bits at the top of four bytes, and arecord puts them at the bottom.

    Both write the same header, so samples from all along the file decide: their spare bits are
    zero, or repeat the sign.
    """
    span = range(header.start, size_of(file))[: header.size]
    starts = span[:: _PROBE_BYTES * (len(span) // (_PROBES * _PROBE_BYTES) + 1)]
    data = b"".join(read_at(file, at, min(_PROBE_BYTES, span.stop - at)) for at in starts)
    words = np.frombuffer(data, f"{order}i4", len(data) // 4)
    fits_top = not (words << bits).any()
    fits_bottom = bool(((words >> bits == 0) | (words >> bits - 1 == -1)).all())
    if not (fits_top or fits_bottom or is_extensible):
        header.damage = f"its header says {bits} bits, but its samples fill 32 and are read so"
    return fits_bottom and not (fits_top and is_extensible)


def _render_format(info: Info, depth: Depth) -> bytes:
    code, rate = _FLOAT if depth.is_float else _PCM, info.sample_rate
    frame_bytes = info.channels * depth.bits // 8
    byte_rate = min(rate * frame_bytes, _UNKNOWN)
    body = struct.pack("<HIIHH", info.channels, rate, byte_rate, frame_bytes, depth.bits)
    mask, ambisonic = info.metadata.channel_mask, info.metadata.ambisonic
    if mask is None and not ambisonic:
        return struct.pack("<H", code) + body + (bytes(2) if depth.is_float else b"")
    tail = _AMBISONIC_GUID_TAIL if ambisonic else _GUID_TAIL
    extension = struct.pack("<HHII12s", 22, depth.bits, mask or 0, code, tail)
    return struct.pack("<H", _EXTENSIBLE) + body + extension


def render_header(info: Info, depth: Depth, size: int | None, always_rf64: bool = False) -> bytes:
    frames = (size or 0) // (info.channels * depth.bits // 8)
    fact = [Chunk(b"fact", struct.pack("<I", min(frames, _UNKNOWN)))] if depth.is_float else []
    described = refresh(info.metadata, riff.parse, riff.render)
    body = riff.FRAMING.join([Chunk(b"fmt ", _render_format(info, depth)), *described, *fact])
    total = 4 + 36 + len(body) + 8 + (size or 0) + (size or 0) % 2
    # A file starts with room for RF64's 64-bit sizes, in case it grows to need them.
    magic, sizes = b"RIFF", Chunk(b"JUNK", bytes(28))
    if size is not None and (always_rf64 or total > _LARGEST_RIFF):
        magic, sizes = b"RF64", Chunk(b"ds64", struct.pack("<QQQI", total, size, frames, 0))
    if size is None or magic == b"RF64":
        total = size = _UNKNOWN
    start = riff.FRAMING.announce(magic, total) + b"WAVE" + riff.FRAMING.join([sizes])
    return start + body + riff.FRAMING.announce(b"data", size)


def read_w64_header(file: IO[bytes]) -> FileHeader:
    header = walk(file, _W64, 40, b"data" + _W64_TAIL)
    fmt = header.take(b"fmt " + _W64_TAIL)
    chunks = [replace(chunk, id=chunk.id.removesuffix(_W64_TAIL)) for chunk in header.chunks]
    return _parse_format(file, header, fmt, riff.parse_w64(chunks))


def render_w64_header(info: Info, depth: Depth, size: int | None) -> bytes:
    chunks = [Chunk(b"fmt ", _render_format(info, depth))]
    chunks += refresh(info.metadata, riff.parse_w64, riff.render_w64)
    body = b"wave" + _W64_TAIL + _W64.join(replace(c, id=(c.id + _W64_TAIL)[:16]) for c in chunks)
    body += _W64.announce(b"data" + _W64_TAIL, size or 0)
    return _W64.announce(_W64_MAGIC, len(body) + (size or 0)) + body
