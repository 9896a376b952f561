"""How commands meet Ctrl-C, `kill` and a closed terminal."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Let `kill` and a closed terminal unwind like Ctrl-C, so that they leave no draft behind."""
    with _handled(("SIGTERM", "SIGHUP"), lambda number: sys.exit(128 + number)):
        yield


@contextmanager
def stop_event() -> Iterator[threading.Event]:
    """Turn all three into an event, so that a live stream can end whole.

    Ctrl-Z does nothing: a suspended stream would stall its server, and strand the terminal.
    """
    event = threading.Event()
    with (
        _handled(("SIGINT", "SIGTERM", "SIGHUP"), lambda _: event.set()),
        _handled(("SIGTSTP",), lambda _: None),
    ):
        yield event


@contextmanager
def _handled(names: tuple[str, ...], handle: Callable[[int], object]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (number for number in signal.Signals if number.name in names):
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                previous[number] = signal.signal(number, lambda number, _: handle(number))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
