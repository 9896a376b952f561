"""The pages of Ogg files, and the header of Opus."""

import re
from io import BytesIO
from itertools import repeat, takewhile
from typing import IO

import numpy as np

from fdfaudio.files.containers.signatures import SIGNATURES
from fdfaudio.files.containers.window import find, read_at

_CAPTURE = re.compile(rb"OggS\0")
_STARTS_LINK = SIGNATURES["ogg"]
_HEADER_BYTES = 27
_BEGINS, _ENDS = 2, 4
_CODECS = {b"\1vorbis": "vorbis", b"OpusHead": "opus", b"\x7fFLAC": "flac", b"Speex": "speex"}
# Opus's families of channel mappings (RFC 7845 and 8486).
SURROUND, AMBISONIC, PROJECTED, DISCRETE = 1, 2, 3, 255
_CHANNELS, _FAMILY, _STREAMS, _COUPLED, _MAPPING = 9, 18, 19, 20, 21


def end_of_link(file: IO[bytes], start: int, end: int) -> tuple[int, str | None]:
    """The end of one link of a chained file, such as recorded web radio, and its damage."""
    position = last = start
    while (size := _page_size(file, position)) and read_at(file, position + 5, 1)[0] & _BEGINS:
        last, position = position, position + size
    end, damage = find(file, _STARTS_LINK, range(max(position, start + 1), end)), None
    while position < end:
        is_here = _CAPTURE.match(read_at(file, position, 5))
        found = position if is_here else find(file, _CAPTURE, range(position, end))
        size = _page_size(file, found)
        if not size or found + size > end:
            break
        damage = damage or ("it is damaged" if found > position else None)
        last, position = found, found + size
    page = read_at(file, last, position - last)
    if not (page[5:] and page[5] & _ENDS and _is_intact(page)):
        damage = "it is cut short"
    return min(position, end) if position > start else end, damage


def codec(file: IO[bytes]) -> str | None:
    """The codec's name, or None if it is unknown or several streams are interleaved."""
    packet = _first_packet(file)
    if _STARTS_LINK.match(read_at(file, _page_size(file, 0), 6)):
        return None
    return next((name for magic, name in _CODECS.items() if packet.startswith(magic)), None)


def header_packets(file: IO[bytes]) -> list[bytes]:
    """The packets that come after the first page and before any audio."""
    from mutagen.ogg import OggPage

    file.seek(_page_size(file, 0))
    pages = takewhile(lambda page: page.position <= 0, map(OggPage, repeat(file)))
    return list(OggPage.to_packets(list(pages)))


def audio_bytes(file: IO[bytes]) -> int:
    """The size of the audio packets, without the headers and their tags and pictures."""
    position = count = 0
    while size := _page_size(file, position):
        head = read_at(file, position, _HEADER_BYTES)
        if count or int.from_bytes(head[6:14], "little", signed=True) > 0:
            count += size - _HEADER_BYTES - head[26]
        position += size
    return count


def opus_mapping(file: IO[bytes]) -> tuple[int, int]:
    return (head := _first_packet(file))[_CHANNELS], head[_FAMILY]


def without_projection(file: IO[bytes]) -> tuple[bytes, int, np.ndarray]:
    """libsndfile knows no projected Ambisonics, but can decode its streams as discrete channels.

    Returns a first page that says so, the size of the page that it replaces, and the matrix that
    takes those channels to the true ones.
    """
    from mutagen.ogg import OggPage

    file.seek(0)
    page = OggPage(file)
    size, head = page.size, bytearray(page.packets[0])
    channels, coded = head[_CHANNELS], head[_STREAMS] + head[_COUPLED]
    matrix = np.frombuffer(bytes(head), "<i2", coded * channels, _MAPPING).reshape(coded, channels)
    head[_CHANNELS], head[_FAMILY], head[_MAPPING:] = coded, DISCRETE, range(coded)
    page.packets = [bytes(head)]
    return page.write(), size, matrix / 2**15


def _page_size(file: IO[bytes], position: int) -> int:
    head = read_at(file, position, _HEADER_BYTES + 255)
    if len(head) < _HEADER_BYTES or not _CAPTURE.match(head):
        return 0
    return _HEADER_BYTES + head[26] + sum(head[_HEADER_BYTES : _HEADER_BYTES + head[26]])


def _first_packet(file: IO[bytes]) -> bytes:
    return read_at(file, _HEADER_BYTES + int.from_bytes(read_at(file, 26, 1)), 32)


def _is_intact(page: bytes) -> bool:
    from mutagen.ogg import OggPage, error

    try:
        return bool(OggPage(BytesIO(page)).write() == page)  # with its checksum made anew
    except error:
        return False
