"""How commands handle Ctrl-C, `kill` and a closed terminal."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from fdfaudio.common.atomic import abandon_drafts

_TERMINATIONS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_SUSPENSIONS = [s for s in signal.Signals if s.name == "SIGTSTP"]
_PATIENCE_S = 0.2


@contextmanager
def exit_cleanly_on_signals() -> Iterator[None]:
    """On SIGINT, SIGTERM or SIGHUP, remove unfinished output files and exit at once.

    Raising an exception is not enough: a library's callback or a finaliser can swallow it, and
    unwinding waits for threads that may be blocked on a pipe.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outlet, inlet = os.pipe()
    if sys.platform != "win32":
        os.set_blocking(inlet, False)
    previous = signal.set_wakeup_fd(inlet, warn_on_full_buffer=False)
    threading.Thread(target=_watchdog, args=[outlet], daemon=True).start()
    try:
        with _handled([s for s in _TERMINATIONS if not _is_ignored(s)], _end):
            yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(inlet)


@contextmanager
def stop_event() -> Iterator[threading.Event]:
    """Yield an event that those signals set, so that a live stream can shut down in order.

    Ctrl-Z does nothing: a suspended stream would stall its server, and leave the terminal raw.
    """
    event = threading.Event()
    handled = [s for s in _TERMINATIONS if not (s.name == "SIGHUP" and _is_ignored(s))]  # nohup
    with _handled(handled, lambda *_: event.set()), _handled(_SUSPENSIONS, lambda *_: None):
        yield event


def _end(number: int, _: object) -> None:
    abandon_drafts()
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        signal.signal(number, signal.SIG_DFL)  # die by the signal, so that a shell's loop stops
        signal.raise_signal(number)
    os._exit(128 + number)


def _watchdog(outlet: int) -> None:
    """Exit from this thread if the main one, compiling or blocked, cannot run the handler."""
    while received := os.read(outlet, 1):
        if signal.getsignal(received[0]) is _end:
            time.sleep(_PATIENCE_S)
            _end(received[0], None)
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
