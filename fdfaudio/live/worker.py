"""A background thread that polls."""

import threading
from contextlib import ExitStack
from typing import Self


class Worker:
    """Calls `poll` every `interval_s` seconds on its own thread, during a `with` block."""

    interval_s: float

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._cleanup = ExitStack()  # closed after the last poll

    def poll(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        self._stopping.clear()
        thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._cleanup.close()

    def _run(self) -> None:
        while not self._stopping.wait(self.interval_s):
            self.poll()
