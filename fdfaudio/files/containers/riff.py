"""The metadata chunks of WAV and Wave64 files."""

import struct
from collections.abc import Callable
from functools import partial

from fdfaudio.files.containers.chunks import Framing, Parser, interpret
from fdfaudio.files.metadata import Chunk, Marker, Metadata, Tags, collect_tags, decode_text
from fdfaudio.files.tags import INFO_IDS, id3

FRAMING = Framing(struct.Struct("<4sI"))


_W64_SUMMARY = bytes.fromhex("bc945f925a52d21186dc00c04f8edb8a")
_INFO_NAMES = {code: name for name, code in INFO_IDS.items()} | {b"IPRT": "tracknumber"}
_CUE = struct.Struct("<II4sIII")  # id, position, chunk, chunk start, block start, frame


def parse(chunks: list[Chunk]) -> Metadata:
    labels = b"".join(chunk.data[4:] for chunk in chunks if chunk.kind == b"adtl")
    cues = partial(_parse_cues, labels=labels)
    parsers: dict[bytes, Parser] = {b"INFO": _parse_tags, b"cue ": cues, b"id3 ": id3.parse}
    return interpret(chunks, "wav", parsers, known=[b"adtl"])


def render(metadata: Metadata) -> list[Chunk]:
    chunks = _list(b"INFO", _render_tags(metadata.tags))
    if id3.is_needed(metadata, INFO_IDS):
        chunks.append(Chunk(b"id3 ", id3.render(metadata)))
    if markers := [marker for marker in metadata.markers if marker.frame < 2**32]:
        cues = [_CUE.pack(m.id, m.frame, b"data", 0, 0, m.frame) for m in markers]
        chunks.append(Chunk(b"cue ", struct.pack("<I", len(cues)) + b"".join(cues)))
        chunks += _list(b"adtl", [chunk for marker in markers for chunk in _describe(marker)])
    return chunks


def parse_w64(chunks: list[Chunk]) -> Metadata:
    parser = partial(_parse_tags, decode=lambda text: text.decode("utf-16-le").rstrip("\0"))
    return interpret(chunks, "w64", {_W64_SUMMARY: parser})


def render_w64(metadata: Metadata) -> list[Chunk]:
    entries = _render_tags(metadata.tags, "utf-16-le")
    summary = struct.pack("<I", len(entries)) + FRAMING.join(entries)
    return [Chunk(_W64_SUMMARY, summary)] if entries else []


def _parse_tags(data: bytes, decode: Callable[[bytes], str] = decode_text) -> Metadata:
    """The tags in an INFO list, or in W64's summary."""
    entries = FRAMING.split(data[4:])
    pairs = ((_INFO_NAMES.get(e.id) or decode_text(e.id), decode(e.data)) for e in entries)
    return Metadata(collect_tags(pairs))


def _render_tags(tags: Tags, encoding: str = "utf-8") -> list[Chunk]:
    texts = {INFO_IDS[name]: "; ".join(tags[name]) for name in tags if name in INFO_IDS}
    return [Chunk(code, f"{text}\0".encode(encoding)) for code, text in texts.items()]


def _list(kind: bytes, members: list[Chunk]) -> list[Chunk]:
    return [Chunk(b"LIST", kind + FRAMING.join(members))] if members else []


def _parse_cues(data: bytes, labels: bytes) -> Metadata:
    details = {
        (chunk.id, int.from_bytes(chunk.data[:4], "little")): chunk.data[4:]
        for chunk in FRAMING.split(labels)
    }
    (count,) = struct.unpack_from("<I", data)
    markers = [
        Marker(
            number,
            frame,
            label=decode_text(details.get((b"labl", number), b"")),
            length=int.from_bytes(details.get((b"ltxt", number), b"")[:4], "little"),
            note=decode_text(details.get((b"note", number), b"")),
        )
        for number, *_, frame in _CUE.iter_unpack(data[4 : 4 + count * _CUE.size])
    ]
    return Metadata(markers=tuple(markers))


def _describe(marker: Marker) -> list[Chunk]:
    details = {
        b"labl": marker.label and f"{marker.label}\0".encode(),
        b"note": marker.note and f"{marker.note}\0".encode(),
        b"ltxt": marker.length and struct.pack("<I4s8x", marker.length, b"rgn "),
    }
    number = struct.pack("<I", marker.id)
    return [Chunk(name, number + data) for name, data in details.items() if isinstance(data, bytes)]
