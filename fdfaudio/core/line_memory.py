"""The memory of a delay line, allocated here and played by the kernels."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.blocks import aligned_zeros
from fdfaudio.common.limits import MAX_HISTORY
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.filters import Filter, TwoStageTable
from fdfaudio.filters.bank import FilterBank
from fdfkernels.dsp.delay_line import line_kernel
from fdfkernels.dsp.interpolation.stages import PHASES
from fdfkernels.dsp.line_memory import HEADER, describe_line, line_bytes
from fdfkernels.dsp.ring_buffer import MIRROR
from fdfkernels.numba_tools.simd import CACHE_LINE, LANES, record_at, view

_FORMAT = 2


class LineBuffer:
    """The past of every channel, with the filter to read it through.

    It is held in the precision of the audio that last came through, so that float32 is fast and
    float64 is exact.
    """

    def __init__(
        self, max_delay: float, channels: int, filter: Filter, dtype: DTypeLike = np.float32
    ) -> None:
        if max_delay * channels > MAX_HISTORY:
            raise ValueError(
                f"{channels} channels of {max_delay:.0f} samples are more than the "
                f"{MAX_HISTORY} samples that a delay line can hold"
            )
        self.max_delay, self.channels, self.filter = max_delay, channels, filter
        self._count = channels * (1 + isinstance(filter, TwoStageTable))  # rings, with the halves
        self._allocate(np.dtype(dtype))

    def play(self, x: np.ndarray, delays: np.ndarray, y: np.ndarray) -> None:
        """Hear x, and fill each column of y at its delays. If it has none, x is only heard."""
        if x.dtype != self.memory.dtype:
            self.convert(x.dtype)
        if y.shape[1] > 1 and self._can_fan(delays, y):
            delays, y = delays.reshape(-1, 1), y.reshape(-1, 1)
        line_kernel(x.dtype, delays.dtype, self.phases)(self.memory, x, delays, y)

    def convert(self, dtype: np.dtype) -> None:
        """Move to new memory of this precision, and keep what has been heard."""
        heard = dump_line(self.memory)
        self._allocate(dtype)
        restore_line(self.memory, heard)

    def clear(self) -> None:
        record_at(self.memory, 0, HEADER).frame, _rings(self.memory)[:] = 0, 0

    def __getstate__(self) -> Stored:
        shape = {"max_delay": self.max_delay, "channels": self.channels, "filter": self.filter}
        return {"format": _FORMAT, **shape, **dump_line(self.memory)}

    def __setstate__(self, state: Stored | tuple[Any, ...]) -> None:
        from fdfaudio.migrations.line_pickles import migrated

        check_format("delay line", stored := migrated(state), _FORMAT)
        self.max_delay, self.channels = stored["max_delay"], stored["channels"]
        self.filter, self._count = stored["filter"], len(stored["past"])
        self._allocate(stored["past"].dtype)
        restore_line(self.memory, stored)

    def _can_fan(self, delays: np.ndarray, y: np.ndarray) -> bool:
        """Whether the kernel can take all the outputs as one column."""
        if self.channels > 1 or delays.shape != y.shape:
            return False
        is_dense = delays.flags.c_contiguous and y.flags.c_contiguous
        return is_dense and isinstance(self.filter, TwoStageTable)

    def _allocate(self, dtype: np.dtype) -> None:
        self.shelf = FilterBank(self.filter, dtype)
        self.phases = min(self.shelf.filters[0].phases, PHASES)  # which tell the kind of kernel
        size = line_bytes(self.max_delay, self._count, dtype.itemsize)
        self.memory = aligned_zeros((size // dtype.itemsize,), dtype)
        header = record_at(self.memory, 0, HEADER)
        describe_line(header, self.max_delay, self._count, self.shelf.setup)


History = LineBuffer  # as older pickles name it


def dump_line(line: np.ndarray) -> Stored:
    """A line's frame number, and what its rings have heard before it, oldest first.

    They are kept whole, because an instrument's voices number their frames for themselves.
    """
    frame = int(record_at(line, 0, HEADER).frame)
    return {"frame": frame, "past": unroll_rings(_rings(line), frame)}


def restore_line(line: np.ndarray, heard: Stored) -> None:
    """Give a new line what `dump_line` gave."""
    record_at(line, 0, HEADER).frame = heard["frame"]
    restore_rings(_rings(line), heard["frame"], heard["past"])


def unroll_rings(rings: np.ndarray, frame: int) -> np.ndarray:
    size = rings.shape[1] - 2 * LANES - MIRROR
    return np.roll(rings[:, LANES : LANES + size * bool(frame)], -frame, axis=1)


def restore_rings(rings: np.ndarray, frame: int, past: np.ndarray) -> None:
    """Undo `unroll_rings`, whatever the length and the precision of the rings."""
    if past.size:
        size, largest = rings.shape[1] - 2 * LANES - MIRROR, np.finfo(rings.dtype).max
        # A ring that has grown repeats itself, whatever its frames' numbers were.
        past = np.tile(past, -(-size // past.shape[1]))[:, -size:]
        if past.itemsize > rings.itemsize:
            past = np.clip(past, -largest, largest)
        rings[:, LANES : LANES + size] = np.roll(past, frame, axis=1)
        rings[:, LANES + size : -LANES] = rings[:, LANES : LANES + MIRROR]


def _rings(line: np.ndarray) -> np.ndarray:
    header = record_at(line, 0, HEADER)
    return view(line, CACHE_LINE, line.dtype, (header.channels, header.ring_length))
