"""Capturing a stream: the callback fills a ring buffer, and a thread writes it to a file."""

import warnings
from typing import Any, Self

import numpy as np

from fdfaudio.common.atomic import PathLike
from fdfaudio.common.errors import FdfError
from fdfaudio.live.worker import Worker

SLACK_S = 20  # how long the disk or the interpreter may stall before frames are lost


class CaptureRing:
    """The last `seconds` of a stream: its outputs, then its inputs before their gain and mute."""

    def __init__(self, shared: Any, seconds: float, sample_rate: float) -> None:
        self.shared, self.sample_rate = shared, sample_rate
        self.outputs, self.inputs = int(shared.outputs), int(shared.inputs)
        self.frames = 1 << int(seconds * sample_rate + 2**14).bit_length()
        # Filled now, so that the callback never waits for a fresh page of memory.
        self._samples = np.full((self.frames, self.outputs + self.inputs), 0, np.float32)
        shared.capture, shared.capture_frames = self._samples.ctypes.data, self.frames

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._samples.take(np.arange(start, stop), axis=0, mode="wrap")


class Recorder(Worker):
    interval_s = 0.1

    def __init__(self, ring: CaptureRing, path: PathLike, overwrite: bool, has_dry: bool) -> None:
        from fdfaudio.files import Writer

        super().__init__()
        self.failure: Exception | None = None
        self._ring, self._path = ring, path
        self._tracks = ring.outputs + has_dry * ring.inputs
        self._writer = Writer(path, ring.sample_rate, self._tracks, overwrite=overwrite)
        self._read = self._lost = 0

    def __enter__(self) -> Self:
        self.poll()  # which compiles now, rather than while the stream plays
        self._writer.__enter__()
        return super().__enter__()

    def poll(self) -> None:
        from fdfkernels.hosts.live.callback import frames_captured
        from fdfkernels.hosts.live.shared import STEP

        start, self._read = self._read, frames_captured(self._ring.shared)
        reach = self._ring.frames - STEP
        samples = self._ring.read(max(start, self._read - reach), self._read)[:, : self._tracks]
        # The callback may have overwritten the oldest frames, before or during the copy.
        overwritten = frames_captured(self._ring.shared) - reach - self._read + len(samples)
        samples = samples[max(0, overwritten) :]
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
