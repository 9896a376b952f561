"""The headers of WAV files: plain, extensible, big-endian and RF64."""

import struct
from dataclasses import replace
from typing import IO, Literal

import numpy as np

from fdfaudio.files.codecs.pcm import Header, Packing, PcmEncoder
from fdfaudio.files.containers import riff
from fdfaudio.files.containers.chunks import Contents, Framing, refresh, walk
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


def read_header(file: IO[bytes]) -> Header:
    file.seek(0)
    if file.read(4) == b"RIFX":
        contents = walk(file, Framing(struct.Struct(">4sI")), 12, b"data")
        header = describe(file, contents, contents.take(b"fmt "), ">")
        # Their numbers are big-endian too, and we write little-endian files.
        chunks = riff.parse(contents.chunks).chunks
        return add(header, Metadata(chunks=tuple(Chunk(chunk.kind) for chunk in chunks)))
    contents = walk(file, riff.FRAMING, 12, b"data")
    return add(describe(file, contents, contents.take(b"fmt ")), riff.parse(contents.chunks))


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


def describe(
    file: IO[bytes], contents: Contents, fmt: bytes, order: Literal["<", ">"] = "<"
) -> Header:
    """Make sense of a fmt chunk."""
    if contents.start is None:
        raise ValueError("its header is incomplete: there is no data chunk")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", fmt)
    layout, is_extensible, valid_bits = Metadata(), code == _EXTENSIBLE, bits
    if is_extensible:
        valid_bits, mask, code, tail = struct.unpack_from(f"{order}HII12s", fmt, 18)
        layout = Metadata(channel_mask=mask, ambisonic=tail == _AMBISONIC_GUID_TAIL)
    packing = None
    if code in (_PCM, _FLOAT) and channels:
        # Samples may be padded to a wider slot; and some writers get the frame's size wrong.
        slot = 8 * frame_bytes // channels
        depth = Depth.holding(slot if bits <= slot <= 32 else bits, code == _FLOAT)
        packing = Packing(depth, order, unsigned_bytes=True)
        if depth is Depth.INT32 and 16 < valid_bits <= 24:
            words = _probe(file, contents, order)
            packing = _place_in_slot(words, packing, valid_bits, is_extensible, contents)
    codec = "mp3" if code in _MPEG else "pcm"
    info = Info(rate, channels, packing.depth if packing else None, None, codec, layout)
    return Header(info, packing, contents.start, contents.size, contents.end, contents.damage)


def _probe(file: IO[bytes], contents: Contents, order: str) -> np.ndarray:
    """Four-byte samples from all along the file."""
    samples = range(contents.start or 0, size_of(file))[: contents.size]
    step = _PROBE_BYTES * (len(samples) // (_PROBES * _PROBE_BYTES) + 1)
    starts = range(0, len(samples), step)
    data = b"".join(read_at(file, samples[i], len(samples[i : i + _PROBE_BYTES])) for i in starts)
    return np.frombuffer(data, f"{order}i4", len(data) // 4)


def _place_in_slot(
    words: np.ndarray, at_top: Packing, bits: int, is_extensible: bool, contents: Contents
) -> Packing:
    """The format puts 24 bits at the top of four bytes, and arecord puts them at the bottom.

    Both write the same header, so the samples decide: the spare bits are zero, or repeat the sign.
    """
    fits_top = not (words << bits).any()
    fits_bottom = bool(((words >> bits == 0) | (words >> bits - 1 == -1)).all())
    if not (fits_top or fits_bottom or is_extensible):
        contents.damage = f"its header says {bits} bits, but its samples fill 32 and are read so"
    if fits_bottom and not (fits_top and is_extensible):
        return Packing(Depth.INT24, at_top.order, low_bits=bits)
    return at_top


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
