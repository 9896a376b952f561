"""What commands tell the user. It goes to standard error, since standard output may be audio."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE_S = 0.7


def tell(message: str) -> None:
    # Not click.echo, which goes around the stream that keeps lines clear of a progress bar.
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show warnings as plain lines, with no source code."""
    from fdfaudio.files import FileWarning

    with warnings.catch_warnings():
        warnings.simplefilter("always", FileWarning)
        warnings.showwarning = lambda message, *_: warn(str(message))
        yield


def explain_waits() -> None:
    """Let the kernels say when they compile, if a person is watching."""
    if sys.stderr.isatty():
        log = logging.getLogger("fdfkernels")
        log.setLevel(logging.INFO)
        log.addHandler(logging.StreamHandler())


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float | None], None]]:
    """Yield `report(done, total)`. A bar appears on a terminal once the work proves long."""
    started = time.monotonic()
    bar = None

    def report(done: float, total: float | None) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - started < _PATIENCE_S or not sys.stderr.isatty():
                return
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            stack.enter_context(bar).add_task(escape(label))
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield report
