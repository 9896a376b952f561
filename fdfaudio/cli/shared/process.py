"""Settings of the whole process, which only a command may make."""

import atexit
import gc


def collect_rarely() -> None:
    """Searching numba's objects for garbage, on import and on exit, would take a fifth of a run."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
