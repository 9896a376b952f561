"""Clipping a kernel's output at +12 dBFS, for plugins of user classes that may be unstable.

A louder input raises the ceiling to its own peak, for the latency and one second more.

    the memory   | CEILING | the kernel's |
"""

from functools import cache

import numpy as np

from fdfkernels.contract import BLOCK, Kernel
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import CACHE_LINE, LANES, view
from fdfkernels.numba_tools.vocabulary import Address, Frames
from fdfkernels.processors.chain import as_parts, offset_by

LOUDEST = 3.981  # just under +12 dBFS
CEILING = np.dtype(
    [(name, np.float64) for name in ("sample_rate", "level")]
    + [(name, np.int64) for name in ("setup", "channels", "frames_left")]
)


@cache
def with_ceiling(kernel: Kernel, has_input: bool) -> Kernel:
    """Wrap a float32 kernel so that its output is clipped."""
    own_size, own_start, own_run, own_receive, own_latency, _ = as_parts(kernel)

    def size(setup: Address, rate: float, channels: int) -> int:
        return CACHE_LINE + own_size(setup, rate, channels)

    def start(memory: Address, setup: Address, rate: float, channels: int) -> None:
        ceiling = simd.record_at(memory, 0, CEILING)
        ceiling.setup = view(setup, 0, np.uint8, (1,)).ctypes.data
        ceiling.sample_rate, ceiling.channels = rate, channels
        own_start(offset_by(memory, CACHE_LINE), setup, rate, channels)

    def run(memory: Address, controls: Address, address: Address) -> None:
        ceiling, block = simd.record_at(memory, 0, CEILING), simd.record_at(address, 0, BLOCK)
        if ceiling.frames_left <= 0:
            ceiling.level = LOUDEST
        if has_input:
            peak = _peak(simd.frames_at(block.x, np.float32, block.frames, ceiling.channels))
            if peak > LOUDEST:
                latency = own_latency(simd.pointer(ceiling.setup), controls, ceiling.sample_rate)
                ceiling.frames_left = block.frames + latency + int(ceiling.sample_rate)
                ceiling.level = peak if peak > ceiling.level else ceiling.level
        own_run(offset_by(memory, CACHE_LINE), controls, address)
        _clip(simd.frames_at(block.y, np.float32, block.frames, ceiling.channels), ceiling.level)
        ceiling.frames_left -= block.frames

    def receive(memory: Address, status: int, data1: int, data2: int) -> int:
        return own_receive(offset_by(memory, CACHE_LINE), status, data1, data2)

    return kernel._replace(size=size, start=start, run=run, receive=receive)


@inline
def _peak(x: Frames) -> float:
    """NaN and infinity count as silence."""
    peaks = simd.splat(0, x.dtype)
    for channel in range(x.shape[1]):
        for n in range(0, len(x), LANES):
            levels = abs(simd.load_frames(x, n, min(LANES, len(x) - n), channel))
            peaks = simd.maximum(peaks, simd.select(levels < np.inf, levels, 0))
    return np.float64(simd.greatest(peaks))


@inline
def _clip(y: Frames, level: float) -> None:
    highest = simd.splat(level, y.dtype)
    for channel in range(y.shape[1]):
        for n in range(0, len(y), LANES):
            count = min(LANES, len(y) - n)
            capped = simd.minimum(simd.load_frames(y, n, count, channel), highest)
            simd.store_frames(y, n, count, channel, simd.maximum(capped, 0 - highest))
