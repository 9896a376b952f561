"""Reading and searching a range of a file's bytes."""

import io
import os
import re
import stat
from collections.abc import Iterator
from typing import IO, Any, cast

_BLOCK_BYTES = 2**16
_LONGEST_MATCH = 32


def window(file: IO[bytes], span: range) -> IO[bytes]:
    """A read-only file of these bytes. It has no name, so libraries must go by its content."""
    return cast(IO[bytes], _Window(file, span))


def can_seek(file: IO[bytes]) -> bool:
    """Like `file.seekable()`, which on Windows is true even of a pipe."""
    try:
        return stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except io.UnsupportedOperation:  # it has no descriptor
        return file.seekable()


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: IO[bytes], position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def blocks(file: IO[bytes], span: range) -> Iterator[bytes]:
    for start in span[::_BLOCK_BYTES]:
        yield read_at(file, start, min(_BLOCK_BYTES, span.stop - start))


def matches(file: IO[bytes], pattern: re.Pattern[bytes], span: range) -> Iterator[int]:
    """Each position in `span` at which a short pattern starts."""
    for start in span[::_BLOCK_BYTES]:
        block, offset = read_at(file, start, _BLOCK_BYTES + _LONGEST_MATCH), 0
        while match := pattern.search(block, offset):
            if match.start() >= min(_BLOCK_BYTES, span.stop - start):
                break
            yield start + match.start()
            offset = match.start() + 1


def find(file: IO[bytes], pattern: re.Pattern[bytes], span: range) -> int:
    """The position of the first match, or else the end of the span."""
    return next(matches(file, pattern, span), span.stop)


class _Window(io.RawIOBase):
    def __init__(self, file: IO[bytes], span: range) -> None:
        self._file, self._span, self._position = file, span, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, len(self._span))[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        left = self._span[self._position :]
        self._file.seek(left.start)
        count: int = self._file.readinto(memoryview(buffer)[: len(left)])  # type: ignore[attr-defined]
        self._position += count
        return count
