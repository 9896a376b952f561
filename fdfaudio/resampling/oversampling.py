"""The recent input of a resampler, band-limited and at twice its rate."""

import math
from functools import lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned_zeros
from fdfaudio.resampling import lowpass
from fdfkernels.compiler.simd import LANES
from fdfkernels.dsp.interpolation.stages import SIDE
from fdfkernels.dsp.resampling import doubling, fft
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.ring_buffer import MIRROR, ring_length

_SAMPLES_AT_ONCE = 1 << 14  # of all channels, and up to twice that: a chunk stays in the cache
_LAGS_IN_A_BLOCK = 6  # at least: two are lost to the overlap


class DoubledHistory:
    """The first stage. It keeps the share `band` of the input's band, and `memory` frames of it.

    It works in blocks on a fixed grid, by FFT, unless it is to have a low latency. Either way, how
    the input is cut up leaves no trace.
    """

    def __init__(self, channels: int, band: float, memory: int, low_latency: bool) -> None:
        self._band, self._memory, self._is_direct = band, memory, low_latency
        self._lag = math.ceil(lowpass.REACH / band) + 1
        self._is_narrow = band <= 0.5 and not low_latency
        self.spacing = 2 if self._is_narrow else 1  # frames of input for each sample in the rings
        self._length = self._block = 1
        if not low_latency:
            self._lag += -self._lag % (LANES // 2)
            self._length = fft.GROUP * 4 ** math.ceil(
                math.log(_LAGS_IN_A_BLOCK * self._lag / fft.GROUP, 4)
            )
            self._block = (self._length - 2 * self._lag) * self.spacing
        kept = memory + self._block + 2 * self._lag
        size = ring_length(kept + max(1024, _SAMPLES_AT_ONCE * self.spacing // channels))
        self.chunk = size - kept - 2 * (MIRROR + 2 * LANES)
        self.rings = aligned_zeros((3, channels, size), np.float32)
        self._work = aligned_zeros((2 * self._length,), np.float64)
        self.frames = self._doubled = 0

    @property
    def latency(self) -> int:
        """The most frames that must follow a position before it can be read."""
        return self._block - self.horizon(0)

    def horizon(self, frames: int) -> int:
        """The position before which all can be read, once there are so many frames of input."""
        return frames - frames % self._block - self._lag - (SIDE // 2 + 1) * self.spacing

    def clear(self) -> None:
        self.frames = self._doubled = self.rings[:] = 0

    def convert(self, dtype: np.dtype) -> None:
        if dtype != self.rings.dtype:
            old, self.rings = self.rings, aligned_zeros(self.rings.shape, dtype)
            if self.frames:
                self.rings[:] = np.clip(old, np.finfo(np.float32).min, np.finfo(np.float32).max)

    def take(self, x: np.ndarray) -> None:
        """Append up to a chunk of input."""
        compiled(doubling.take, x.dtype)(self.rings[doubling.INPUT], self.frames, x)
        self.frames += len(x)

    def double(self) -> None:
        """Catch up with the input, or with as much of it as is remembered."""
        oldest = self.frames - self.chunk - self._memory
        first, stop = (n - n % self._block for n in (max(self._doubled, oldest), self.frames))
        if first == stop:
            return
        dtype, self._doubled = self.rings.dtype, stop
        if self._is_direct:
            taps = _rows(self._band, self._lag, dtype)
            compiled(doubling.double_at_once, dtype)(self.rings, first, stop, self._lag, taps)
            return
        tables = _tables(self._band, self._lag, self._length, dtype)
        hop, z = self._block // self.spacing, self._work.view(dtype)[: 2 * self._length]
        kernel = compiled(doubling.double_in_blocks, dtype)
        kernel(self.rings, first, stop, hop, self._is_narrow, z, *tables)


@lru_cache(8)
def _rows(band: float, lag: int, dtype: np.dtype) -> np.ndarray:
    ages = np.arange(2 * lag + -2 * lag % doubling.SEGMENT)[::-1]
    return lowpass.impulse_response(ages - lag + np.c_[[0, 0.5]], band).astype(dtype)


@lru_cache(8)
def _tables(band: float, lag: int, length: int, dtype: np.dtype) -> list[np.ndarray]:
    time = np.arange(-lag, lag, dtype=np.float64)
    halves = 0 if band <= 0.5 else lowpass.impulse_response(time + 0.5, band)
    taps = lowpass.impulse_response(time, band) + 1j * halves
    return lowpass.fft_tables(taps, length, dtype)
