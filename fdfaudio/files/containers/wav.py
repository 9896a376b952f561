"""The headers of WAV files: plain, extensible, big-endian and RF64."""

import struct
from dataclasses import replace
from typing import IO, Literal

from fdfaudio.files.codecs.pcm import Header, Packing, PcmEncoder
from fdfaudio.files.containers import riff
from fdfaudio.files.containers.chunks import Contents, Framing, refresh, walk
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chunk, Metadata

MAGICS = (b"RIFF", b"RF64", b"BW64", b"RIFX")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")
_AMBISONIC_GUID_TAIL = bytes.fromhex("2107d3118644c8c1ca000000")
_UNKNOWN = 0xFFFFFFFF
_LARGEST_RIFF = _UNKNOWN - 1


def read_header(file: IO[bytes]) -> Header:
    file.seek(0)
    if file.read(4) == b"RIFX":
        contents = walk(file, Framing(struct.Struct(">4sI")), 12, b"data")
        header = describe(contents, contents.take(b"fmt "), ">")
        # Their numbers are big-endian too, and we write little-endian files.
        chunks = riff.parse(contents.chunks).chunks
        return add(header, Metadata(chunks=tuple(Chunk(chunk.kind) for chunk in chunks)))
    contents = walk(file, riff.FRAMING, 12, b"data")
    return add(describe(contents, contents.take(b"fmt ")), riff.parse(contents.chunks))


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


def describe(contents: Contents, fmt: bytes, order: Literal["<", ">"] = "<") -> Header:
    """Make sense of a fmt chunk."""
    if contents.start is None:
        raise ValueError("its header is incomplete: there is no data chunk")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", fmt)
    layout = Metadata()
    if code == _EXTENSIBLE:
        mask, code, tail = struct.unpack_from(f"{order}II12s", fmt, 20)
        layout = Metadata(channel_mask=mask, ambisonic=tail == _AMBISONIC_GUID_TAIL)
    packing = None
    if code in (_PCM, _FLOAT) and channels:
        # Samples may be padded to a wider slot; and some writers get the frame's size wrong.
        slot = 8 * frame_bytes // channels
        depth = Depth.holding(slot if bits <= slot <= 32 else bits, code == _FLOAT)
        packing = Packing(depth, order, unsigned_bytes=True)
    info = Info(rate, channels, packing.depth if packing else None, None, metadata=layout)
    return Header(info, packing, contents.start, contents.size, contents.damage)


def add(header: Header, metadata: Metadata) -> Header:
    return replace(header, info=replace(header.info, metadata=header.info.metadata | metadata))


def format_chunk(info: Info, depth: Depth) -> bytes:
    code = _FLOAT if depth.is_float else _PCM
    frame_bytes = info.channels * depth.bits // 8
    byte_rate = min(info.sample_rate * frame_bytes, _UNKNOWN)
    body = struct.pack(
        "<HIIHH", info.channels, info.sample_rate, byte_rate, frame_bytes, depth.bits
    )
    mask, ambisonic = info.metadata.channel_mask, info.metadata.ambisonic
    if mask is None and not ambisonic:
        return struct.pack("<H", code) + body + (bytes(2) if depth.is_float else b"")
    tail = _AMBISONIC_GUID_TAIL if ambisonic else _GUID_TAIL
    extension = struct.pack("<HHII12s", 22, depth.bits, mask or 0, code, tail)
    return struct.pack("<H", _EXTENSIBLE) + body + extension


def encoder(file: IO[bytes], info: Info, always_rf64: bool = False) -> PcmEncoder:
    assert info.depth
    depth = info.depth
    described = [Chunk(b"fmt ", format_chunk(info, depth))]
    described += refresh(info.metadata, riff.parse, riff.render)

    def header(size: int | None) -> bytes:
        frames = (size or 0) // (info.channels * depth.bits // 8)
        fact = [Chunk(b"fact", struct.pack("<I", min(frames, _UNKNOWN)))] if depth.is_float else []
        body = riff.FRAMING.join(described + fact)
        total = 4 + 36 + len(body) + 8 + (size or 0) + (size or 0) % 2
        # A file starts with room for the 64-bit sizes, in case it comes to need them.
        magic, sizes = b"RIFF", Chunk(b"JUNK", bytes(28))
        if size is not None and (always_rf64 or total > _LARGEST_RIFF):
            magic, sizes = b"RF64", Chunk(b"ds64", struct.pack("<QQQI", total, size, frames, 0))
        if size is None or magic == b"RF64":
            total = size = _UNKNOWN
        start = riff.FRAMING.announce(magic, total) + b"WAVE" + riff.FRAMING.join([sizes])
        return start + body + riff.FRAMING.announce(b"data", size)

    return PcmEncoder(file, info, Packing(depth, "<", unsigned_bytes=True), header, align=2)
