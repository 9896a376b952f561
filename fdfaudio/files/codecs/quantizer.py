"""From floats to what a file can store: dither and rounding."""

import numpy as np

from fdfaudio.files.info import Depth


class Quantizer:
    """Makes int32 counts of an integer depth's steps. Other depths take the floats as they are."""

    def __init__(self, depth: Depth | None, dither: bool) -> None:
        self._depth = None if depth is None or depth.is_float else depth
        # Seeded, so that the same command writes the same file.
        self._noise = np.random.default_rng(0) if dither else None
        step = 2.0 ** (1 - self._depth.bits) if self._depth else 0
        self.full_scale = 1 + step / 2  # what is below this rounds to no more than 1 does
        self.ceiling = 1 - step * (1 + dither)  # the highest peak that is stored as it is

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if self._depth is None:
            return samples
        full_scale = 2 ** (self._depth.bits - 1)
        dtype = np.float64 if self._noise else np.result_type(samples, self._depth.dtype)
        steps = np.multiply(samples, full_scale, dtype=dtype)
        if self._noise:
            steps += self._noise.triangular(-1, 0, 1, steps.shape)
        np.rint(steps, out=steps)
        return steps.clip(-full_scale, full_scale - 1, out=steps).astype(np.int32)
