"""Recording a stream: the callback fills a tape, and a thread empties it to a file."""

import os
import warnings
from typing import Any, Self

from fdfaudio.common.errors import FdfError
from fdfaudio.live.tape import Tape
from fdfaudio.live.worker import Worker

SLACK_S = 20  # how long the disk or the interpreter may stall before frames are lost


class Recorder(Worker):
    interval_s = 0.1

    def __init__(
        self,
        shared: Any,
        tape: Tape,
        path: str | os.PathLike[str],
        sample_rate: float,
        overwrite: bool,
        has_dry: bool,
    ) -> None:
        from fdfaudio.files import Writer

        self.failure: Exception | None = None
        self._shared, self._tape, self._path = shared, tape, path
        self._tracks = tape.outputs + has_dry * tape.inputs
        self._writer = Writer(path, sample_rate, self._tracks, overwrite=overwrite)
        self._read = self._lost = 0

    def __enter__(self) -> Self:
        self.poll()  # which compiles now, rather than while the stream plays
        self._writer.__enter__()
        return super().__enter__()

    def poll(self) -> None:
        from fdfkernels.hosts.live.callback import frames_on_tape
        from fdfkernels.hosts.live.shared import STEP

        start, self._read = self._read, frames_on_tape(self._shared)
        reach = self._tape.frames - STEP
        samples = self._tape.read(max(start, self._read - reach), self._read)[:, : self._tracks]
        # The callback may have come round again, before the copy was made or during it.
        samples = samples[
            max(0, frames_on_tape(self._shared) - reach - self._read + len(samples)) :
        ]
        self._lost += self._read - start - len(samples)
        if len(samples) and not self.failure:
            try:
                self._writer.write(samples)
            except (OSError, FdfError) as error:
                self.failure = error

    def __exit__(self, *error: object) -> None:
        """Keep what was recorded, whatever ended the stream. If nothing was, leave no file."""
        super().__exit__(*error)
        self.poll()
        if not self._writer.position:
            nothing = self.failure or FdfError("nothing was recorded")
            self._writer.__exit__(type(nothing), nothing, None)
            return
        self._writer.__exit__(None, None, None)
        if self._lost:
            complaint = f"{self._path}: {self._lost} frames are missing: writing fell behind"
            warnings.warn(complaint, RuntimeWarning, stacklevel=2)
