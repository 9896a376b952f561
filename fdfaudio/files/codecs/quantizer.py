"""From floats to what a file can store: dither, rounding and clipping."""

import math

import numpy as np

from fdfaudio.files.info import Depth


class Quantizer:
    """Makes int32 counts of an integer depth's steps, or floats within ±1 for a lossy codec."""

    def __init__(self, depth: Depth | None, dither: bool) -> None:
        self._depth = depth
        # Seeded, so that the same command writes the same file.
        self._noise = np.random.default_rng(0) if dither else None
        self._clipped = self._not_finite = 0
        self._peak = 0.0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if self._depth and self._depth.is_float:
            return samples
        if not -1 <= samples.min() <= samples.max() <= 1:
            samples = self._limit(samples)
        if self._depth is None:
            return samples
        full_scale = 2 ** (self._depth.bits - 1)
        dtype = np.float64 if self._noise else np.result_type(samples, self._depth.dtype)
        steps = np.multiply(samples, full_scale, dtype=dtype)
        if self._noise:
            steps += self._noise.triangular(-1, 0, 1, steps.shape)
        np.rint(steps, out=steps)
        return steps.clip(-full_scale, full_scale - 1, out=steps).astype(np.int32)

    def complaints(self) -> list[str]:
        found = []
        if self._clipped:
            over_db = 20 * math.log10(self._peak)
            found.append(
                f"{self._clipped:,} samples were clipped, the worst {over_db:.2f} dB over full "
                "scale (--normalize or --bits float avoids that)"
            )
        if self._not_finite:
            found.append(f"{self._not_finite:,} samples were NaN or infinite, and are now silent")
        return found

    def _limit(self, samples: np.ndarray) -> np.ndarray:
        is_finite = np.isfinite(samples)
        self._not_finite += int(np.count_nonzero(~is_finite))
        samples = np.where(is_finite, samples, 0)
        sizes = np.abs(samples)
        self._clipped += int(np.count_nonzero(sizes > 1))
        self._peak = max(self._peak, float(sizes.max()))
        return samples.clip(-1, 1)
