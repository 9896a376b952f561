"""The memory of a delay line, allocated here and played by the kernels."""

from typing import Any

import numpy as np

from fdfaudio.filters import Filter, interpolator
from fdfaudio.limits import MAX_HISTORY
from fdfkernels.line import HEADER, HEADER_BYTES, describe_line, line_bytes, rings_offset
from fdfkernels.simd import CACHE_LINE


class History:
    """The past of every channel, with the filter to read it through.

    It is held in the precision of the audio that last came through, so that float32 is fast and
    float64 is exact.
    """

    def __init__(self, max_delay: float, channels: int, filter: Filter) -> None:
        if max_delay * channels > MAX_HISTORY:
            raise ValueError(
                f"{channels} channels of {max_delay:.0f} samples are more than the "
                f"{MAX_HISTORY} samples that a delay line can hold"
            )
        self.max_delay, self.channels, self.filter = max_delay, channels, filter
        self._allocate(np.dtype(np.float32))

    def convert(self, dtype: np.dtype) -> None:
        """Move to new memory of this precision, and keep what has been heard."""
        frame, rings = self._header.frame, self._rings
        self._allocate(dtype)
        if frame:
            largest = np.finfo(np.float32).max
            self._header.frame, self._rings[:] = frame, np.clip(rings, -largest, largest)

    def clear(self) -> None:
        self._header.frame, self._rings[:] = 0, 0

    def __getstate__(self) -> tuple[Any, ...]:
        heard = self._rings if self._header.frame else None
        return self.max_delay, self.channels, self.filter, int(self._header.frame), heard

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.max_delay, self.channels, self.filter, frame, heard = state
        self._allocate(heard.dtype if frame else np.dtype(np.float32))
        if frame:
            self._header.frame, self._rings[:] = frame, heard

    def _allocate(self, dtype: np.dtype) -> None:
        filter = interpolator(self.filter, dtype)
        header = np.zeros(1, HEADER).view(np.recarray)
        describe_line(header[0], self.max_delay, self.channels, filter)
        raw = _aligned_zeros(line_bytes(header[0], dtype.itemsize))
        raw[:HEADER_BYTES] = np.frombuffer(header.tobytes(), np.uint8)
        raw[HEADER_BYTES:].view(dtype)[: len(filter.coefficients)] = filter.coefficients

        self.memory = raw.view(dtype)
        self._header = raw[:HEADER_BYTES].view(HEADER).view(np.recarray)[0]
        self._rings = raw[rings_offset(len(filter.coefficients), dtype.itemsize) :].view(dtype)


def _aligned_zeros(size: int) -> np.ndarray:
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + size]
