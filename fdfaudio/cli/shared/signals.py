"""How commands meet Ctrl-C, `kill` and a closed terminal."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from fdfaudio.common.atomic import abandon_drafts

_ENDINGS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_SUSPENSIONS = [s for s in signal.Signals if s.name == "SIGTSTP"]
_PATIENCE_S = 0.2


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Let all three end the process at once, and leave no draft behind.

    An exception would not do. It gets lost in a library's callback or a finaliser, and on its way
    out it waits for threads that may be waiting for a pipe.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outlet, inlet = os.pipe()
    if sys.platform != "win32":
        os.set_blocking(inlet, False)
    previous = signal.set_wakeup_fd(inlet, warn_on_full_buffer=False)
    threading.Thread(target=_stand_by, args=[outlet], daemon=True).start()
    try:
        with _handled([s for s in _ENDINGS if not _is_ignored(s)], _end):
            yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(inlet)


@contextmanager
def stop_event() -> Iterator[threading.Event]:
    """Turn all three into an event, so that a live stream can end whole.

    Ctrl-Z does nothing: a suspended stream would stall its server, and strand the terminal.
    """
    event = threading.Event()
    heeded = [s for s in _ENDINGS if not (s.name == "SIGHUP" and _is_ignored(s))]  # nohup
    with _handled(heeded, lambda *_: event.set()), _handled(_SUSPENSIONS, lambda *_: None):
        yield event


def _end(number: int, _: object) -> None:
    abandon_drafts()
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        signal.signal(number, signal.SIG_DFL)  # only so does a shell give up the rest of its loop
        signal.raise_signal(number)
    os._exit(128 + number)


def _stand_by(outlet: int) -> None:
    """Python's handlers wait for the main thread, which may be compiling, or stuck in a read."""
    while heard := os.read(outlet, 1):
        if signal.getsignal(heard[0]) is _end:
            time.sleep(_PATIENCE_S)
            _end(heard[0], None)
    os.close(outlet)


def _is_ignored(number: int) -> bool:
    return signal.getsignal(number) == signal.SIG_IGN


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[..., object]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
