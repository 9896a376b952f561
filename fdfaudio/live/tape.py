"""The last seconds of a stream's output and input, in a ring that the callback never waits for."""

from typing import Any

import numpy as np


class Tape:
    """Its tracks are the outputs, then the inputs before their gain and mute."""

    def __init__(self, shared: Any, seconds: float, sample_rate: float) -> None:
        self.outputs, self.inputs = int(shared.outputs), int(shared.inputs)
        self.frames = 1 << int(seconds * sample_rate + 2**14).bit_length()
        # Filled now, so that the callback never waits for a fresh page of memory.
        self._ring = np.full((self.frames, self.outputs + self.inputs), 0, np.float32)
        shared.tape, shared.tape_frames = self._ring.ctypes.data, self.frames

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._ring.take(np.arange(start, stop), axis=0, mode="wrap")
