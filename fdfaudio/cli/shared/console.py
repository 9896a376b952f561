"""Messages, warnings and progress bars. They go to stderr, since stdout may carry audio."""

import logging
import os
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from fdfaudio.cli.shared.hints import with_flags
from fdfaudio.common.diversion import diverted
from fdfaudio.common.text import printable as printable

_PATIENCE_S = 0.7


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, with_flags(text).expandtabs().split("\n")))


def tell(message: str) -> None:
    # Not click.echo, which goes around the stream that keeps lines clear of a progress bar.
    try:
        print(printable_lines(message), file=sys.stderr, flush=True)
    except OSError:  # stderr's reader has gone, but the work can go on
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def warn(message: str) -> None:
    tell(f"Warning: {printable(message)}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show warnings as plain lines, with no source code."""
    from fdfaudio.files import FileWarning

    with warnings.catch_warnings():
        warnings.simplefilter("always", FileWarning)
        warnings.showwarning = lambda message, *_: warn(str(message))
        yield


@contextmanager
def capture_decoder_stderr() -> Iterator[Callable[[str], None]]:
    """Capture what C decoders print. Yield a function that turns it into one warning about a file.

    mpg123 prints a line for each damaged frame, and reports damage in no other way.
    """
    with ExitStack() as stack:
        try:
            log: IO[bytes] = stack.enter_context(tempfile.TemporaryFile("a+b", buffering=0))
        except OSError:  # no temporary folder is writable
            log = stack.enter_context(Path(os.devnull).open("a+b", buffering=0))
        stack.enter_context(diverted(log))

        def warn_of_damage(name: str) -> None:
            log.seek(0)
            line = log.read(200).decode(errors="replace").strip().partition("\n")[0]
            if line:
                log.truncate(0)
                warn(f"{name}: the decoder met damage ({re.sub(r'^.*] ', '', line)})")

        yield warn_of_damage


def announce_compilation() -> None:
    """On a terminal, show the kernels' notices that they are compiling."""
    if sys.stderr.isatty():
        logging.getLogger("fdfkernels").setLevel(logging.INFO)
        logging.lastResort.setLevel(logging.INFO)  # type: ignore[union-attr]


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float | None], None]]:
    """Yield `report(done, total)`. A bar appears on a terminal if the work takes long."""
    started = time.monotonic()
    bar = None

    def report(done: float, total: float | None) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - started < _PATIENCE_S or not sys.stderr.isatty():
                return
            from rich.console import Console
            from rich.progress import Progress, TextColumn

            console = Console(stderr=True, emoji=False, markup=False, highlight=False)
            _, *gauges = Progress.get_default_columns()
            name = TextColumn("{task.description}", markup=False)
            bar = Progress(name, *gauges, console=console, transient=True, redirect_stdout=False)
            stack.enter_context(bar).add_task(printable(label))
            console.show_cursor()  # Ctrl-C leaves no time to bring it back
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield report
