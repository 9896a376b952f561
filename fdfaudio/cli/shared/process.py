"""Process-wide settings, which the command makes and the library must not."""

import atexit
import codecs
import errno
import gc
import glob
import io
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from fdfaudio.cli.shared.console import warn

# The live panel's symbols get one character each, so that its columns stay aligned.
_SPELLINGS = dict(zip("−–’·●▸█━─↑↓←→♯♭²ᵀℓµμ", "--'.o>#=-^v<>#b2Tluu", strict=True)) | {
    "∞": "inf",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "…": "...",
    "½": "1/2",
    "‖": "||",
    "©": "(c)",
    "β": "beta",
    "γ": "gamma",
    "θ": "theta",
    "π": "pi",
    "ω": "omega",
}


def set_up() -> None:
    """Call this before numpy is imported."""
    # Collecting among numba's objects, on import and on exit, would take a fifth of a run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # OpenBLAS busy-waits on every core for 0.1 s after numpy loads. Cut that to 2**20 cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    _replace_closed_streams()
    codecs.register_error(__name__, _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=__name__)


def _spell(error: Any) -> tuple[str, int]:
    """Write what the console cannot encode in letters, or failing that as an escape."""
    symbol = error.object[error.start]
    return _SPELLINGS.get(symbol) or ascii(symbol)[1:-1], error.start + 1


def _replace_closed_streams() -> None:
    """Reopen closed standard streams on the null device, so that no file gets their descriptors."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdin = sys.stdin or _Closed("standard input")
    sys.stdout = sys.stdout or _Closed("standard output")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")


class _Closed(io.TextIOBase):
    """A closed standard stream: using it for audio is an error, and printing to it warns once."""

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
    """Expand * and ?, which Windows' shells leave to programs and its file names cannot hold.

    Click's own expansion would take "take[1].wav" for take1.wav, and "$1.wav" for a variable.
    """
    for argument in arguments:
        is_pattern = "*" in argument or "?" in argument
        pattern = argument.replace("[", "[[]")
        found = glob.glob(pattern, recursive=True) if is_pattern else []  # noqa: PTH207
        yield from sorted(found) or [os.path.expanduser(argument)]  # noqa: PTH111
