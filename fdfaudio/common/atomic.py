"""Writing a file so that a failure leaves no half file and harms no existing one.

A draft's name says what it is for and which process writes it. So if that process is killed, the
next one to write the same file knows the draft for an orphan, and clears it.
"""

import errno
import os
import platform
import re
import shutil
import sys
import tempfile
import threading
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]

_WRITE_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_drafts: set[Path] = set()
_drafting = threading.RLock()  # a signal's handler may interrupt the thread that holds it


def check_target(target: PathLike, overwrite: bool = True) -> None:
    """Raise the OSError that writing to `target` is bound to end in, before any work is done."""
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
    path = Path(path)
    return path.exists() and not (path.is_file() or path.is_dir())


def folded(path: PathLike) -> str:
    """A path as the least particular disk knows it: macOS's ignores case, and how é is coded."""
    return unicodedata.normalize("NFD", os.path.realpath(path)).casefold()


def is_same_place(path: PathLike, other: PathLike) -> bool:
    """Whether two paths name one file, which need not exist yet. If in doubt, the disk is asked."""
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
    draft = _draft_name(path.parent, path.name, path.suffix)
    try:
        with _kept_meanwhile(draft, Path.touch):
            yield draft
            check_target(target, overwrite)  # it may have appeared in the meantime
            with suppress(OSError):  # a new file, or a disk without permissions
                shutil.copymode(path, draft)
            draft.replace(path)
    except OSError as error:
        if str(error.filename) == str(draft) or (
            error.filename is None and error.errno in _WRITE_FAILURES
        ):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


@contextmanager
def scratch_folder(within: PathLike | None = None) -> Iterator[Path]:
    """A temporary folder that is cleared as a draft is, however the process ends."""
    folder = _draft_name(Path(within or tempfile.gettempdir()).absolute(), platform.node())
    with _kept_meanwhile(folder, lambda path: path.mkdir(0o700)):
        yield folder


def abandon_drafts() -> None:
    """Remove every draft, for a process that is about to end. No other thread gets to make more."""
    _drafting.acquire()
    if _drafts and sys.platform == "win32":
        os.closerange(3, 8192)  # it removes no file that is open
    for draft in _drafts:
        _remove(draft)


def _draft_name(folder: Path, purpose: str, suffix: str = "") -> Path:
    """A new name. Orphans of the same purpose are cleared on the way."""
    prefix = f".fdfaudio-{zlib.crc32(os.fsencode(purpose.casefold())):08x}-"
    with suppress(OSError):  # a folder that may be written, but not listed
        for name in [name for name in os.listdir(folder) if name.startswith(prefix)]:  # noqa: PTH208
            owner = re.match(r"(\d{1,9})-", name.removeprefix(prefix))
            if owner and not _is_in_use(folder / name, int(owner[1])):
                _remove(folder / name)
    return folder / f"{prefix}{os.getpid()}-{os.urandom(6).hex()}{suffix}"


@contextmanager
def _kept_meanwhile(draft: Path, make: Callable[[Path], None]) -> Iterator[None]:
    try:
        with _drafting:
            _drafts.add(draft)
            make(draft)
        yield
    finally:
        with _drafting:
            _remove(draft)
            _drafts.discard(draft)


def _is_in_use(draft: Path, process: int) -> bool:
    if process == os.getpid():  # in a container, every run may have the same number
        return draft.name in {own.name for own in _drafts.copy()}
    try:
        if sys.platform == "win32":  # where `os.kill` would end the process
            import _winapi

            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, process)
            is_running = _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT
            _winapi.CloseHandle(handle)
            return is_running
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)  # it is another user's
    return True


def _remove(draft: Path) -> None:
    with suppress(OSError):
        if draft.is_dir():
            shutil.rmtree(draft)
        else:
            if sys.platform == "win32":  # it has its target's mode, and may be read-only
                draft.chmod(0o600)
            draft.unlink()
