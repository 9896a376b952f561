"""Recording a stream's output: the callback fills a ring, and a thread empties it to a file."""

import os
import warnings
from typing import Any, Self

import numpy as np

from fdfaudio.errors import FdfError
from fdfaudio.live.worker import Worker

_SLACK_S = 20  # how long the disk or the interpreter may stall before frames are lost


class Recorder(Worker):
    interval_s = 0.1

    def __init__(
        self, shared: Any, path: str | os.PathLike[str], sample_rate: float, overwrite: bool
    ) -> None:
        from fdfaudio.files import Writer

        self.failure: Exception | None = None
        self._shared, self._path = shared, path
        self._writer = Writer(path, sample_rate, int(shared.outputs), overwrite=overwrite)
        frames = 1 << int(_SLACK_S * sample_rate).bit_length()
        # Filled now, so that the callback never waits for a fresh page of memory.
        self.tape = np.full((frames, shared.outputs), 0, np.float32)
        shared.tape, shared.tape_frames = self.tape.ctypes.data, frames

    def __enter__(self) -> Self:
        self.poll()  # which compiles now, rather than while the stream plays
        self._writer.__enter__()
        return super().__enter__()

    def poll(self) -> None:
        from fdfkernels.live import hand_back_tape

        start, stop = self._shared.tape_read, hand_back_tape(self._shared, self._shared.tape_read)
        if stop > start and not self.failure:
            try:
                self._writer.write(self.tape.take(np.arange(start, stop), axis=0, mode="wrap"))
            except (OSError, FdfError) as error:
                self.failure = error
        hand_back_tape(self._shared, stop)

    def __exit__(self, *error: object) -> None:
        """Keep what was recorded, whatever ended the stream. If nothing was, leave no file."""
        super().__exit__(*error)
        self.poll()
        if not self._writer.position:
            nothing = self.failure or FdfError("nothing was recorded")
            self._writer.__exit__(type(nothing), nothing, None)
            return
        self._writer.__exit__(None, None, None)
        if self._shared.tape_lost:
            lost = f"{self._path}: {self._shared.tape_lost} frames are missing: writing fell behind"
            warnings.warn(lost, RuntimeWarning, stacklevel=2)
