"""Atomic writing: output goes to a temporary draft, which is then renamed to its target."""

import errno
import os
import shutil
import sys
import tempfile
import threading
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_drafts: set[Path] = set()
_lock = threading.RLock()  # a signal handler may interrupt the thread that holds it


def check_target(target: PathLike, overwrite: bool = True) -> None:
    """Raise OSError now, before any work is done, if `target` cannot or must not be written."""
    path = Path(target)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", str(target))
    if path.is_file() and not overwrite:
        cause = "exists already (overwrite=True replaces it)"
        raise FileExistsError(errno.EEXIST, cause, str(target))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(path.parent))


def is_special(path: PathLike) -> bool:
    """Whether `path` is a device or a named pipe, which can be written but not replaced."""
    return Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir())


def folded(path: PathLike) -> str:
    """The real path, case-folded and Unicode-normalised, as macOS compares paths."""
    return unicodedata.normalize("NFD", os.path.realpath(path)).casefold()


def is_same_place(path: PathLike, other: PathLike) -> bool:
    """Whether two paths name one file, which need not exist yet, on a disk that may ignore case."""
    first, second = Path(os.path.realpath(path)), Path(os.path.realpath(other))
    if (is_same := str(first) == str(second)) or folded(first) != folded(second):
        return is_same
    if first.exists() or second.exists():
        return first.exists() and second.exists() and first.samefile(second)
    with scratch_folder(next(folder for folder in first.parents if folder.is_dir())) as trial:
        for one, another in zip(first.parts[1:], second.parts[1:], strict=True):
            (trial := trial / one).mkdir()
            if not trial.with_name(another).exists():
                return False
    return True


@contextmanager
def replacing(target: PathLike, overwrite: bool = True) -> Iterator[Path]:
    """Yield an empty file beside `target`, which becomes `target` only if the block succeeds."""
    check_target(target, overwrite)
    if is_special(target):
        yield Path(target)
        return
    path = Path(os.path.realpath(target))  # a link stays a link
    draft = _new_name(path.parent, path.suffix)
    try:
        with _temporary(draft, Path.touch):
            yield draft
            check_target(target, overwrite)  # it may have appeared in the meantime
            with suppress(OSError):  # a new file, or a disk without permissions
                shutil.copymode(path, draft)
            draft.replace(path)
    except OSError as error:
        is_full = error.filename is None and error.errno in _DISK_FULL
        if is_full or str(error.filename) == str(draft):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


def scratch_folder(within: PathLike | None = None) -> AbstractContextManager[Path]:
    """A temporary folder for a `with` block. `abandon_drafts` removes it too."""
    return _temporary(_new_name(within or tempfile.gettempdir()), lambda path: path.mkdir(0o700))


def abandon_drafts() -> None:
    """Remove all drafts and scratch folders, and block new ones: the process is about to end."""
    _lock.acquire()
    if _drafts and sys.platform == "win32":
        os.closerange(3, 8192)  # Windows removes no file that is open
    for draft in _drafts:
        _remove(draft)


def _new_name(folder: PathLike, suffix: str = "") -> Path:
    """Not `mkstemp`: its file is private, and a signal could come before its name is known."""
    return Path(folder, f".fdfaudio-{os.urandom(8).hex()}{suffix}").absolute()


@contextmanager
def _temporary(draft: Path, create: Callable[[Path], None]) -> Iterator[Path]:
    try:
        with _lock:
            _drafts.add(draft)
            create(draft)
        yield draft
    finally:
        with _lock:
            _remove(draft)
            _drafts.discard(draft)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # a draft has its target's mode, and may be read-only
            draft.chmod(0o700)
        (shutil.rmtree if draft.is_dir() else os.unlink)(draft)
