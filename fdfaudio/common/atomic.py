"""Writing a file so that a failure leaves no half file and harms no existing one."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_WRITE_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_target(target: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Raise the OSError that writing to `target` is bound to end in, before any work is done."""
    path = Path(target)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", str(target))
    if path.is_file() and not overwrite:
        raise FileExistsError(errno.EEXIST, "exists already (--force replaces it)", str(target))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(path.parent))


def is_special(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a device or a named pipe, which can be written but not replaced."""
    path = Path(path)
    return path.exists() and not (path.is_file() or path.is_dir())


@contextmanager
def replacing(target: str | os.PathLike[str], overwrite: bool = True) -> Iterator[Path]:
    """Yield a path beside `target`, which becomes `target` only if the block succeeds."""
    check_target(target, overwrite)
    if is_special(target):
        yield Path(target)
        return
    path = Path(os.path.realpath(target))  # a link stays a link
    draft = path.with_name(f".fdfaudio-{os.urandom(6).hex()}{path.suffix}")
    try:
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
    finally:
        with suppress(OSError):
            draft.unlink()
