"""A resampler's first stage: its recent input, low-passed and upsampled by 2."""

import math
from functools import lru_cache

import numpy as np

from fdfaudio.common.blocks import aligned, aligned_zeros
from fdfaudio.common.stored import Stored
from fdfaudio.resampling.lowpass import Lowpass, Quality, fft_tables
from fdfkernels.dsp.resampling import doubling, fft
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.ring_buffer import MIRROR, ring_length
from fdfkernels.numba_tools.simd import LANES

_SAMPLES_AT_ONCE = 1 << 14  # of all channels, and up to twice that: a chunk stays in the cache
_LENGTH = 2048  # of the FFT. A longer one would lose less to the overlap, and more to the cache
_SLACK = 2 * (MIRROR + 2 * LANES)  # the padding of a ring buffer


class DoubledHistory:
    """Ring buffers of the last `memory` input frames, limited to 1 / `step` of their band.

    The low-pass runs by FFT, in blocks on a fixed grid, or directly for `low_latency`. Either way
    the caller's block sizes do not affect the result. A `step` of 4 or more is first decimated to
    between 2 and 3, so that neither the low-pass nor the buffers grow with it.
    """

    frames: int  # of input so far
    _doubled: int

    def __init__(
        self,
        channels: int,
        step: float,
        memory: int,
        quality: Quality,
        low_latency: bool,
        dtype: np.dtype,
    ) -> None:
        self.quality, self._is_direct = quality, low_latency
        self._factor = factor = max(1, int(step / 2))
        self._reach = quality.decimator_reach if factor > 1 else 0
        # From here on, lengths count decimated frames.
        self._band, self._memory = factor / step, -(-memory // factor) + 2 * quality.side
        self._lag = math.ceil(quality.lowpass.reach / self._band) + 1
        self._is_narrow = self._band <= 0.5 and not low_latency
        stride = 1 + self._is_narrow
        self.spacing = stride * factor  # frames of input for each sample in the rings
        self._block = 1
        if not low_latency:
            self._lag += -self._lag % (LANES // 2)
            self._block = (_LENGTH - 2 * self._lag) * stride
        self._margin = self._lag + (quality.side // 2 + 1) * stride
        kept, wanted = self._memory + self._block + 2 * self._lag, _SAMPLES_AT_ONCE * stride
        size = ring_length(kept + max(1024, wanted // channels // factor))
        self._room = self.chunk = size - kept - _SLACK
        self.rings = aligned_zeros((3, channels, size), dtype)
        self._raw = self.rings[0, :, :0]
        if factor > 1:
            taps = 2 * self._reach * factor + LANES
            length = ring_length(taps + max(1024, wanted // channels))
            self._raw = aligned_zeros((channels, length), dtype)
            self.chunk = min((self._room - 1) * factor, length - taps - _SLACK)
        self._work = aligned_zeros((2 * _LENGTH,), dtype)
        self._begin(0)

    @property
    def latency(self) -> int:
        """The most frames that must follow a position before it can be read."""
        return (self._block + self._margin + self._reach) * self._factor

    @property
    def reach(self) -> int:
        """How many frames before a position contribute to its value."""
        return (self._margin + self._reach + 1) * self._factor

    def horizon(self, frames: int) -> int:
        """The first position that cannot be read yet, after `frames` of input."""
        known = self._decimated(frames)
        return (known - known % self._block - self._margin) * self._factor

    def frames_for(self, position: int) -> int:
        """How many frames of input bring the horizon to this position."""
        known = -(-position // self._factor) + self._margin
        return (known + -known % self._block + self._reach) * self._factor

    def clear(self, start: int = 0) -> None:
        """Begin again, with silence before the frame `start`."""
        if self._is_used:
            self.rings[:] = self._raw[:] = 0
        self._begin(start)

    def convert(self, dtype: np.dtype) -> None:
        if dtype != self.rings.dtype:
            largest = np.finfo(np.float32).max
            self.rings, self._raw, self._work = (
                aligned(each.clip(-largest, largest), dtype)
                if self._is_used
                else aligned_zeros(each.shape, dtype)
                for each in (self.rings, self._raw, self._work)
            )

    def take(self, x: np.ndarray) -> None:
        """Append up to a chunk of input."""
        take, before = compiled(doubling.take, x.dtype), self.frames
        self.frames, self._is_used, rings = before + len(x), True, self.rings[doubling.INPUT]
        take(rings if self._factor == 1 else self._raw, before, x)
        if self._factor > 1:
            first, stop = self._decimated(before), self._decimated(self.frames)
            decimator = self._factor, self._reach, _decimator(self._factor, self._reach, x.dtype)
            compiled(doubling.decimate, x.dtype)(self._raw, rings, first, stop, *decimator)

    def double(self) -> None:
        """Upsample the input that has been taken, as far back as the buffers hold it."""
        known = self._decimated(self.frames)
        oldest = max(self._doubled, known - self._room - self._memory)
        first, stop = oldest - oldest % self._block, known - known % self._block
        if first == stop:
            return
        dtype, lowpass, self._doubled = self.rings.dtype, self.quality.lowpass, stop
        if self._is_direct:
            taps = _rows(lowpass, self._band, self._lag, dtype)
            compiled(doubling.double_at_once, dtype)(self.rings, first, stop, self._lag, taps)
            return
        tables = _tables(lowpass, self._band, self._lag, dtype)
        hop, kernel = _LENGTH - 2 * self._lag, compiled(doubling.double_in_blocks, dtype)
        kernel(self.rings, first, stop, hop, self._is_narrow, self._work, tables)

    def get_state(self) -> Stored:
        counts = {"frames": self.frames, "doubled": self._doubled}
        return counts | {"rings": self.rings, "raw": self._raw}

    def set_state(self, state: Stored) -> None:
        """Restore what `get_state` gave, or filter the "input" of an older pickle again."""
        if (x := state.get("input")) is not None:
            self.convert(x.dtype)
            self.clear(state["frames"] - len(x))
            for start in range(0, len(x), self.chunk):
                self.take(x[start : start + self.chunk])
                self.double()
            return
        self.convert(state["rings"].dtype)
        self.rings[:], self._raw[:], self._is_used = state["rings"], state["raw"], True
        self.frames, self._doubled = state["frames"], state["doubled"]

    def _begin(self, start: int) -> None:
        self.frames, self._doubled, self._is_used = start, self._decimated(start), False

    def _decimated(self, frames: int) -> int:
        """The first decimated frame that is still incomplete after `frames` of input."""
        return (frames - 1) // self._factor + 1 - self._reach


@lru_cache(16)
def _decimator(factor: int, reach: int, dtype: np.dtype) -> np.ndarray:
    """A Kaiser sinc, flat over the lower half of the new band, that stops what aliases there."""
    time = np.arange(-reach * factor, reach * factor + 1) / factor
    beta = np.pi * reach / 2 - 0.3  # at which the window's main lobe just fits between the two
    taps = np.sinc(time) * np.kaiser(len(time), beta)
    return aligned(np.pad(taps / taps.sum(), (-len(taps) % LANES, 0)), dtype)


@lru_cache(8)
def _rows(lowpass: Lowpass, band: float, lag: int, dtype: np.dtype) -> np.ndarray:
    ages = np.arange(2 * lag + -2 * lag % doubling.SEGMENT)[::-1]
    return lowpass.impulse_response(ages - lag + np.c_[[0, 0.5]], band).astype(dtype)


@lru_cache(8)
def _tables(lowpass: Lowpass, band: float, lag: int, dtype: np.dtype) -> fft.Tables:
    side = lowpass.impulse_response(np.arange(2 * lag + 1) / 2, band)
    doubled = np.concatenate([side[:0:-1], side[:-1]])
    return fft_tables(doubled[::2] if band <= 0.5 else doubled.view(complex), _LENGTH, dtype)
