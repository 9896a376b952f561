"""A background thread that lives as long as a `with` block."""

import threading
from typing import Self


class Worker:
    """Calls `poll` again and again, `interval_s` apart."""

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
