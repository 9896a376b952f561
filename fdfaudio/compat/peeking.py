"""`files.Reader.peek`, which 0.1.0 offered and nothing here needs."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike


class Peeking:
    def peek(self: Any, frames: int) -> np.ndarray:
        """The next `frames` frames, which stay to be read."""
        decode, ahead = self._decode, self._decode(frames, np.float64)

        def replay(count: int, dtype: DTypeLike) -> np.ndarray:
            nonlocal ahead
            block, ahead = ahead[:count].astype(dtype), ahead[count:]
            if not len(ahead):
                self._decode = decode
            missing = count - len(block)
            return np.concatenate([block, decode(missing, dtype)]) if missing else block

        self._decode = replay
        return ahead
