"""Settings of the whole process, which only a command may make."""

import atexit
import errno
import gc
import glob
import io
import os
import sys
from collections.abc import Iterable, Iterator
from typing import NoReturn

from fdfaudio.cli.shared.console import warn


def collect_rarely() -> None:
    """Searching numba's objects for garbage, on import and on exit, would take a fifth of a run."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def let_blas_sleep() -> None:
    """Once numpy is imported, OpenBLAS spins on every spare core for a tenth of a second, in case
    work comes. This is the log2 of the cycles that it may wait so."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")


def stand_in_for_closed_streams() -> None:
    """Or else the next file to be opened takes such a stream's number, and what is meant for it."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdin = sys.stdin or _Closed("standard input")
    sys.stdout = sys.stdout or _Closed("standard output")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")


class _Closed(io.TextIOBase):
    """Audio cannot do without its stream. Text can, with a warning."""

    encoding = "utf-8"

    def __init__(self, name: str) -> None:
        self._name, self._has_warned = name, False

    @property
    def buffer(self) -> NoReturn:
        raise OSError(errno.EBADF, "it is closed", self._name)

    def write(self, text: str) -> int:
        if str.strip(text) and not self._has_warned:
            self._has_warned = True
            warn(f"{self._name} is closed, so what is printed there is lost")
        return len(text)


def with_wildcards_expanded(arguments: Iterable[str]) -> Iterator[str]:
    """Windows leaves this to programs. Only * and ? count, since no name there can hold them.

    Click's own way would take "take[1].wav" for take1.wav, and "$1.wav" for a variable.
    """
    for argument in arguments:
        is_pattern = "*" in argument or "?" in argument
        pattern = argument.replace("[", "[[]")
        found = glob.glob(pattern, recursive=True) if is_pattern else []  # noqa: PTH207
        yield from sorted(found) or [os.path.expanduser(argument)]  # noqa: PTH111
