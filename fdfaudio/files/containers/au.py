"""The header of Sun's AU files."""

import struct
from typing import IO

from fdfaudio.files.codecs.pcm import Header, Packing, PcmEncoder
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Metadata, collect_tags, decode_text

_HEADER = struct.Struct(">4s5I")  # magic, start and size of the samples, encoding, rate, channels
_DEPTHS = dict(enumerate(Depth, start=2))
_ENCODINGS = {depth: code for code, depth in _DEPTHS.items()}
_UNKNOWN = 0xFFFFFFFF


def read_header(file: IO[bytes]) -> Header:
    _, start, size, encoding, rate, channels = _HEADER.unpack(read_at(file, 0, _HEADER.size))
    if not _HEADER.size <= start <= size_of(file):
        raise ValueError("its header is damaged")
    note = decode_text(read_at(file, _HEADER.size, start - _HEADER.size))
    depth = _DEPTHS.get(encoding)
    info = Info(rate, channels, depth, None, metadata=Metadata(collect_tags([("comment", note)])))
    packing = Packing(depth, ">") if depth else None
    if size == _UNKNOWN or (size == 0 and size_of(file) > start):
        return Header(info, packing, start, None, size_of(file))
    damage = "it is cut short" if start + size > size_of(file) else None
    return Header(info, packing, start, size, min(start + size, size_of(file)), damage)


def encoder(file: IO[bytes], info: Info) -> PcmEncoder:
    assert info.depth
    note = "; ".join(info.metadata.tags.get("comment", [])).encode()
    note += bytes(8 - len(note) % 8)
    coding = _ENCODINGS[info.depth], info.sample_rate, info.channels

    def header(size: int | None) -> bytes:
        size = _UNKNOWN if size is None else min(size, _UNKNOWN)
        return _HEADER.pack(b".snd", _HEADER.size + len(note), size, *coding) + note

    return PcmEncoder(file, info, Packing(info.depth, ">"), header, align=1)
