"""The memory of a delay line, allocated here and played by the kernels."""

from typing import Any

import numpy as np

from fdfaudio.common.blocks import aligned_zeros
from fdfaudio.common.limits import MAX_HISTORY
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.filters import Filter, interpolator
from fdfkernels.compiler.simd import LANES
from fdfkernels.dsp.line_memory import HEADER, HEADER_BYTES, describe_line, line_bytes, rings_offset
from fdfkernels.dsp.ring_buffer import MIRROR

_FORMAT = 2


class History:
    """The past of every channel, with the filter to read it through.

    It is held in the precision of the audio that last came through, so that float32 is fast and
    float64 is exact.
    """

    def __init__(self, max_delay: float, channels: int, filter: Filter, layers: int = 1) -> None:
        """Each channel has `layers` rings."""
        if max_delay * channels > MAX_HISTORY:
            raise ValueError(
                f"{channels} channels of {max_delay:.0f} samples are more than the "
                f"{MAX_HISTORY} samples that a delay line can hold"
            )
        self.max_delay, self.channels, self.filter = max_delay, channels, filter
        self._count = channels * layers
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

    def __getstate__(self) -> Stored:
        frame = int(self._header.frame)
        return {
            "format": _FORMAT,
            "max_delay": self.max_delay,
            "channels": self.channels,
            "filter": self.filter,
            "frame": frame,
            "past": _unwound(self._rings.reshape(self._count, -1), frame, LANES, MIRROR),
        }

    def __setstate__(self, state: Stored | tuple[Any, ...]) -> None:
        stored = _from_format_1(*state) if isinstance(state, tuple) else state
        check_format("delay line", stored, _FORMAT)
        self.max_delay, self.channels = stored["max_delay"], stored["channels"]
        self.filter, frame, past = stored["filter"], stored["frame"], stored["past"]
        self._count = len(past)
        self._allocate(past.dtype)
        self._header.frame = frame
        rings = self._rings.reshape(self._count, -1)
        size = rings.shape[1] - 2 * LANES - MIRROR
        if past.size:  # a ring that has grown repeats itself, whatever its frames' numbers were
            past = np.tile(past, -(-size // past.shape[1]))[:, -size:]
        rings[:, LANES + np.arange(frame - past.shape[1], frame) % size] = past
        rings[:, LANES + size : -LANES] = rings[:, LANES : LANES + MIRROR]

    def _allocate(self, dtype: np.dtype) -> None:
        filter = interpolator(self.filter, dtype)
        header = np.zeros(1, HEADER).view(np.recarray)
        describe_line(header[0], self.max_delay, self._count, filter)
        raw = aligned_zeros((line_bytes(header[0], dtype.itemsize),), np.uint8)
        raw[:HEADER_BYTES] = np.frombuffer(header.tobytes(), np.uint8)
        raw[HEADER_BYTES:].view(dtype)[: len(filter.coefficients)] = filter.coefficients

        self.memory, self.phases = raw.view(dtype), filter.phases
        self._header = raw[:HEADER_BYTES].view(HEADER).view(np.recarray)[0]
        self._rings = raw[rings_offset(len(filter.coefficients), dtype.itemsize) :].view(dtype)


def _unwound(rings: np.ndarray, frame: int, spare: int, mirror: int) -> np.ndarray:
    """What the rings have heard before `frame`, oldest first, whatever their layout.

    They are kept whole, because an instrument's voices number their frames for themselves.
    """
    size = rings.shape[1] - 2 * spare - mirror
    return rings[:, spare + np.arange(frame - size if frame else 0, frame) % size]


def _from_format_1(
    max_delay: float, channels: int, filter: Filter, frame: int, rings: np.ndarray | None
) -> Stored:
    """Format 1 is a bare tuple, with the rings as they lay in memory."""
    past = np.zeros((channels, 0), np.float32)
    if rings is not None:
        past = _unwound(rings.reshape(channels, -1), frame, spare=16, mirror=64)
    shape = {"max_delay": max_delay, "channels": channels, "filter": filter}
    return {"format": 2, **shape, "frame": frame, "past": past}
