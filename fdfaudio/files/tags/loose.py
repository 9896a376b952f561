"""Tags that belong to no container, and are put before or after any file: ID3, APE, Lyrics3."""

import re
import struct
from io import BytesIO
from typing import IO, NamedTuple

from fdfaudio.files.containers import signatures
from fdfaudio.files.containers.window import read_at, size_of
from fdfaudio.files.metadata import Metadata, Picture, collect_tags, decode_text
from fdfaudio.files.tags import common_name, id3

_ID3V1_BYTES = 128
_ID3_HEADER_BYTES = 10
_ID3_HAS_FOOTER = 0x10
_APE = struct.Struct("<8s4xI4xI8x")  # a header or a footer: the size without a header, and flags
_APE_HAS_HEADER, _APE_IS_HEADER = 1 << 31, 1 << 29
_APE_COVERS = {"cover art (front)": 3, "cover art (back)": 4}
_LYRICS_END = re.compile(rb"(\d{6})LYRICS200\Z")


class Tag(NamedTuple):
    kind: str
    span: range


def starting_at(file: IO[bytes], start: int) -> Tag | None:
    head, left = read_at(file, start, _APE.size), size_of(file) - start
    if signatures.ID3.match(head):
        from mutagen.id3 import BitPaddedInt

        frame = _ID3_HEADER_BYTES * (2 if head[5] & _ID3_HAS_FOOTER else 1)
        kind, size = "ID3v2", frame + BitPaddedInt(head[6:10])
    elif head.startswith(b"TAG") and not head.startswith(b"TAG+"):
        kind, size = "ID3v1", _ID3V1_BYTES
    elif (ape := _ape(head)) and ape[1] & _APE_IS_HEADER:
        kind, size = "APE", _APE.size + ape[0]
    else:
        return None
    return Tag(kind, range(start, start + size)) if size <= left else None


def ending(file: IO[bytes], span: range) -> Tag | None:
    """The tag at the end of the byte range `span`, if there is one."""
    tail = read_at(file, span[-_ID3V1_BYTES:].start, min(_ID3V1_BYTES, len(span)))
    if ape := _ape(tail[-_APE.size :]):
        kind, size = "APE", ape[0] + _APE.size * bool(ape[1] & _APE_HAS_HEADER)
    elif lyrics := _LYRICS_END.search(tail):
        kind, size = "Lyrics3", int(lyrics[1]) + len(lyrics[0])
    elif tail.startswith(b"TAG"):
        kind, size = "ID3v1", _ID3V1_BYTES
    else:
        return None
    return Tag(kind, span[-size:]) if 0 < size <= len(span) else None


def merge(file: IO[bytes], tags: list[Tag]) -> Metadata:
    """Merge the tags. In a conflict ID3v2 wins over APE and ID3v1, and then the earlier tag."""
    parsers = {"ID3v2": id3.parse, "APE": _parse_ape, "ID3v1": id3.parse_v1}
    merged = Metadata()
    for kind, parse in parsers.items():
        for tag in (tag for tag in tags if tag.kind == kind):
            try:
                found = parse(read_at(file, tag.span.start, len(tag.span)))
            except ValueError:
                found = Metadata(uncarried=(f"an unreadable {kind} tag",))
            merged = merged.over(found, f"another tag ({kind})")
    unread = tuple(f"the {tag.kind} tag" for tag in tags if tag.kind not in parsers)
    return merged | Metadata(uncarried=unread)


def _ape(data: bytes) -> tuple[int, int] | None:
    is_ape = len(data) == _APE.size and data.startswith(b"APETAGEX")
    return _APE.unpack(data)[1:] if is_ape else None


def _parse_ape(data: bytes) -> Metadata:
    from mutagen import MutagenError, apev2

    try:
        items = apev2.APEv2(BytesIO(data)).items()
    except apev2.APENoHeaderError:  # it has no items
        return Metadata()
    except MutagenError as error:
        raise ValueError(str(error)) from error
    pairs, pictures, others = [], [], []
    for name, value in items:
        if value.kind == apev2.TEXT:
            pairs += [(common_name(name), text) for text in value]
        elif value.kind == apev2.BINARY and name.lower().startswith("cover art"):
            description, _, image = value.value.partition(b"\0")
            mime = "image/png" if image.startswith(b"\x89PNG") else "image/jpeg"
            kind = _APE_COVERS.get(name.lower(), 0)
            pictures.append(Picture(image, mime, kind, decode_text(description)))
        else:
            others.append(f"the APE item {name}")
    return Metadata(collect_tags(pairs), tuple(pictures), uncarried=tuple(others))
