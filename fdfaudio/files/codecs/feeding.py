"""Passing bytes to and from C libraries without losing Python's exceptions."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, takewhile
from threading import Event, Thread
from typing import IO, Any

from fdfaudio.files.containers.window import blocks, size_of


@contextmanager
def descriptor_of(file: IO[bytes]) -> Iterator[int]:
    """A descriptor at the file's start. In a library's read callback, Ctrl-C would get lost."""
    try:
        descriptor = file.fileno()
    except OSError:  # it is a window on a file
        with copied(blocks(file, range(size_of(file)))) as copy, descriptor_of(copy) as descriptor:
            yield descriptor
        return
    # This bypasses the file's buffer, so the position must be restored afterwards.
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
    """A pipe that delivers `source`. From a file, libsndfile stops at an MP3's guessed length."""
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


class GuardedFile:
    """A file for a C library to write to. It defers its errors, which cannot pass through C."""

    def __init__(self, file: IO[bytes], kind: type, explain: Callable[[Any], str]) -> None:
        """`explain` words the library's own errors, which are of this `kind`."""
        self._file, self._start, self._kind, self._explain = file, file.tell(), kind, explain
        self._error: BaseException | None = None

    def __enter__(self) -> None:
        """Surround each call of the library."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._error:
            raise self._error
        if isinstance(error, self._kind):
            raise ValueError(self._explain(error)) from error

    def _deferring(self, call: Callable[..., object], *arguments: object) -> None:
        try:
            call(*arguments)
        except BaseException as error:
            self._error = self._error or error

    def write(self, data: bytes) -> int:
        self._deferring(self._file.write, data)
        return len(data)

    def seek(self, offset: int, whence: int) -> None:
        self._deferring(self._file.seek, offset + self._start * (whence == os.SEEK_SET), whence)

    def tell(self) -> int:
        return self._file.tell() - self._start
