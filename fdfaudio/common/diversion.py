"""Redirecting what C libraries print to standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from pathlib import Path
from typing import IO

_STANDARD_ERROR = 2


@contextmanager
def diverted(to: IO[bytes] | None = None, lasts: Callable[[], bool] = bool) -> Iterator[None]:
    """Send C libraries' standard error to the file `to`, or discard it. Python's is unaffected.

    If `lasts()` is true at the end of the block, the redirection stays until the process ends.
    """
    if sys.stderr is None:  # as under pythonw
        yield
        return
    with ExitStack() as stack:
        to = to or stack.enter_context(Path(os.devnull).open("wb"))
        sys.stderr.flush()
        encoding, errors = sys.stderr.encoding, sys.stderr.errors
        real = os.dup(_STANDARD_ERROR)
        stack.callback(os.close, real)
        if sys.stderr is sys.__stderr__:
            stream = os.fdopen(os.dup(real), "w", 1, encoding, errors)
            stack.enter_context(redirect_stderr(stack.enter_context(stream)))
        os.dup2(to.fileno(), _STANDARD_ERROR)
        stack.callback(os.dup2, real, _STANDARD_ERROR)
        try:
            yield
        finally:
            if lasts():
                stack.pop_all()
