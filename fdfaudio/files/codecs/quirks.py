"""Streams that libsndfile would stop reading early, without a word."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import IO

_LONGEST_OGG_PAGE = 65307
_OGG_HEADER_BYTES = 27
_OGG_ENDS_STREAM = 4
_OGG_SERIAL = slice(14, 18)
_ID3_HEADER_BYTES = 10


def is_whole_ogg(file: IO[bytes]) -> bool:
    """An Ogg file states no length, but it does mark its last page."""
    page = _last_ogg_page(file)
    body = _OGG_HEADER_BYTES + int.from_bytes(page[26:27])
    return len(page) >= body + sum(page[_OGG_HEADER_BYTES:body]) and bool(
        page[5] & _OGG_ENDS_STREAM
    )


def is_chained_ogg(file: IO[bytes]) -> bool:
    """Whether it ends in another stream than it starts in, as recorded web radio does."""
    file.seek(0)
    first, last = file.read(_OGG_HEADER_BYTES), _last_ogg_page(file)
    return len(last) >= _OGG_HEADER_BYTES and first[_OGG_SERIAL] != last[_OGG_SERIAL]


def _last_ogg_page(file: IO[bytes]) -> bytes:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_OGG_PAGE))
    return b"".join(file.read().rpartition(b"OggS\0")[1:])


def is_mp3_of_unknown_length(file: IO[bytes]) -> bool:
    """libsndfile guesses such a file's length from its first frame, unless it comes by pipe."""
    _skip_id3(file)
    frame = file.read(64)
    is_mpeg = len(frame) == 64 and frame[0] == 0xFF and frame[1] >= 0xE0 and frame[1] & 6 != 0
    return is_mpeg and b"Xing" not in frame and b"Info" not in frame


@contextmanager
def piped_mp3(file: IO[bytes]) -> Iterator[int]:
    """Yield the descriptor of a pipe that carries the file's frames."""
    outlet, inlet = os.pipe()

    def feed() -> None:
        with suppress(OSError), os.fdopen(inlet, "wb") as pipe:  # the reader may leave early
            shutil.copyfileobj(file, pipe)

    _skip_id3(file)
    feeder = Thread(target=feed, daemon=True)
    feeder.start()
    try:
        yield outlet
    finally:
        os.close(outlet)
        feeder.join()


def _skip_id3(file: IO[bytes]) -> None:
    file.seek(0)
    head = file.read(_ID3_HEADER_BYTES)
    size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
    file.seek(_ID3_HEADER_BYTES + size if head.startswith(b"ID3") else 0)
