"""Handing bytes to a decoding library, by a file descriptor, and taking them from an encoder."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, takewhile
from threading import Event, Thread
from typing import IO

from fdfaudio.files.containers.window import blocks, size_of


@contextmanager
def descriptor_of(file: IO[bytes]) -> Iterator[int]:
    """A library could call back into Python for its bytes, but Ctrl-C would get lost there."""
    try:
        descriptor = file.fileno()
    except OSError:  # only a stretch of a file
        with copied(blocks(file, range(size_of(file)))) as copy, descriptor_of(copy) as descriptor:
            yield descriptor
        return
    # Behind the back of the file's buffer, so put things back for the next to read it.
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        yield descriptor
    finally:
        os.lseek(descriptor, position, os.SEEK_SET)


@contextmanager
def copied(*sources: Iterable[bytes]) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        copy.writelines(chain(*sources))
        copy.flush()
        yield copy


@contextmanager
def piped(source: Iterable[bytes]) -> Iterator[int]:
    """libsndfile guesses an MP3's length and stops there, unless it comes by pipe."""
    outlet, inlet = os.pipe()
    errors: list[OSError] = []
    is_over = Event()

    def feed() -> None:
        try:
            with os.fdopen(inlet, "wb") as pipe:
                pipe.writelines(takewhile(lambda _: not is_over.is_set(), source))
        except OSError as error:
            errors.append(error)

    Thread(target=feed, daemon=True).start()
    with os.fdopen(outlet, "rb") as pipe:
        try:
            yield outlet
        finally:
            is_over.set()
            pipe.read()  # this frees the feeder, even if a decoder still holds the pipe open
    if errors:
        raise errors[0]


class Guarded:
    """A file that keeps its errors for later, since they cannot pass through a C library."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._start = file, file.tell()
        self._error: BaseException | None = None

    @contextmanager
    def _keeping(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._error = self._error or error

    def write(self, data: bytes) -> int:
        with self._keeping():
            self._file.write(data)
        return len(data)

    def seek(self, offset: int, whence: int) -> None:
        with self._keeping():
            self._file.seek(offset + self._start * (whence == os.SEEK_SET), whence)

    def tell(self) -> int:
        return self._file.tell() - self._start

    def check(self) -> None:
        if self._error:
            raise self._error
