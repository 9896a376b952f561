"""Background threads: one that polls, and one for a call that may hang."""

import threading
from collections.abc import Callable
from typing import Self


class Worker:
    """Calls `poll` every `interval_s` seconds on its own thread, during a `with` block."""

    interval_s: float

    def poll(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping.wait(self.interval_s):
            self.poll()


def returns_within(seconds: float, function: Callable[..., object], *arguments: object) -> bool:
    """Call a function on a daemon thread, and return whether it finished in time."""
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    thread.join(seconds)
    return not thread.is_alive()
