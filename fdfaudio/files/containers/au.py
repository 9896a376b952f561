"""The header of Sun's AU files."""

import struct
from typing import IO

from fdfaudio.files.codecs.pcm import Packing
from fdfaudio.files.containers.chunks import FileHeader
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Metadata, collect_tags, decode_text

_HEADER = struct.Struct(">4s5I")  # magic, start and size of the samples, encoding, rate, channels
_ENCODINGS = {depth: code for code, depth in enumerate(Depth, start=2)}
_PACKINGS = {code: Packing(depth, ">") for depth, code in _ENCODINGS.items()}
_UNKNOWN = 0xFFFFFFFF


def read_header(file: IO[bytes]) -> FileHeader:
    _, start, size, encoding, rate, channels = _HEADER.unpack(read_at(file, 0, _HEADER.size))
    if not _HEADER.size <= start <= (end := size_of(file)):
        raise ValueError("its header is damaged")
    header = FileHeader(start=start, end=end)
    if size != _UNKNOWN and (size or start == end):
        header.size, header.end = size, min(start + size, end)
        header.damage = "it is cut short" if start + size > end else None
    note = decode_text(read_at(file, _HEADER.size, start - _HEADER.size))
    metadata = Metadata(collect_tags([("comment", note)]))
    return header.describe(rate, channels, _PACKINGS.get(encoding), metadata, "pcm")


def render_header(info: Info, depth: Depth, size: int | None) -> bytes:
    note = "; ".join(info.metadata.tags.get("comment", [])).encode()
    note += bytes(8 - len(note) % 8)
    size = _UNKNOWN if size is None else min(size, _UNKNOWN)
    coding = _ENCODINGS[depth], info.sample_rate, info.channels
    return _HEADER.pack(b".snd", _HEADER.size + len(note), size, *coding) + note
