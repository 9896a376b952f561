"""The audio callback. It runs on PortAudio's thread, with no Python, lock or allocation.

The control thread shares one STREAM record with it. Each field has one writer, and the counters
that hand over a buffer's contents are stored and loaded atomically.
"""

from functools import cache

import numpy as np
from numba import types

from fdfkernels.jit import inline, kernel, native
from fdfkernels.simd import record_at, view
from fdfkernels.simd.system import acquire, call_address, pointer, release
from fdfkernels.vocabulary import (
    Address,
    Array,
    CFunction,
    Frames,
    Stream,
)

# What a stream plays: process(state, line, x, inputs, y, outputs, frames), on interleaved float32.
PROCESSOR = types.void(*[types.voidptr] * 3, types.intp, types.voidptr, types.intp, types.intp)

METERS = 2  # channels beyond these share them
STREAM = np.dtype(
    [
        # Set before the stream starts.
        *[(name, np.intp) for name in ("processor", "state", "line", "inputs", "outputs")],
        *[(name, np.intp) for name in ("source", "source_frames", "loops")],  # plays as the input
        *[(name, np.intp) for name in ("tape", "tape_frames")],  # a ring that takes the output
        ("fade_frames", np.int64),
        ("peak_decay", np.float64),  # per frame
        # Written by the control thread.
        ("closing", np.int64),
        ("tape_read", np.int64),
        # Written by the callback.
        *[(name, np.int64) for name in ("frames", "last_block", "xruns", "faded")],
        *[(name, np.int64) for name in ("tape_written", "tape_lost")],
        ("input_peaks", np.float64, METERS),
        ("output_peaks", np.float64, METERS),
    ],
    align=True,
)
SOURCE_BLOCK = 1024

_CONTINUE = 0
_XRUN_FLAGS = 0b1111  # PortAudio's underflow and overflow, of input and of output


def _callback(
    x: Address, y: Address, count: int, time: Address, flags: int, shared: Address
) -> int:
    stream, frames = record_at(shared, 0, STREAM), np.intp(count)
    output = view(y, 0, np.float32, (frames, stream.outputs))
    if stream.source:
        _play_source(stream, output)
    else:
        _process(stream, view(x, 0, np.float32, (frames, stream.inputs)), output)
    if acquire(stream, "closing"):
        _fade(stream, output)
    _meter(stream.output_peaks, output, stream.peak_decay)
    if stream.tape:
        _record(stream, output)
    stream.last_block = frames
    stream.xruns += (flags & _XRUN_FLAGS) != 0
    release(stream, "frames", stream.frames + frames)
    return _CONTINUE


@inline
def _process(stream: Stream, x: Frames, y: Frames) -> None:
    _meter(stream.input_peaks, x, stream.peak_decay)
    audio = (np.intp(x.ctypes.data), x.shape[1], np.intp(y.ctypes.data), y.shape[1], len(y))
    call_address(stream.processor, (stream.state, stream.line, *audio))


@inline
def _play_source(stream: Stream, y: Frames) -> None:
    """Process the source, then loop it or go on with the block of silence that follows it."""
    length = stream.source_frames
    source = view(pointer(stream.source), 0, np.float32, (length + SOURCE_BLOCK, stream.inputs))
    n = 0
    while n < len(y):
        start = (stream.frames + n) % length if stream.loops else min(stream.frames + n, length)
        count = min(len(y) - n, length - start if start < length else SOURCE_BLOCK)
        _process(stream, source[start : start + count], y[n : n + count])
        n += count


@inline
def _fade(stream: Stream, y: Frames) -> None:
    for n in range(len(y)):
        gain = max(0.0, 1 - (stream.faded + n) / stream.fade_frames)
        for channel in range(y.shape[1]):
            y[n, channel] *= gain
    stream.faded += len(y)


@inline
def _meter(peaks: Array, audio: Frames, decay: float) -> None:
    """Peaks fall by themselves, so that a reader has nothing to reset and misses none."""
    for meter in range(METERS):
        peak = peaks[meter] * decay ** float(len(audio)) if peaks[meter] > 1e-10 else 0.0
        for channel in range(meter, audio.shape[1], METERS):
            for n in range(len(audio)):
                if peak < abs(audio[n, channel]) < np.inf:
                    peak = abs(audio[n, channel])
        peaks[meter] = peak


@inline
def _record(stream: Stream, y: Frames) -> None:
    written = stream.tape_written
    if written + len(y) - acquire(stream, "tape_read") > stream.tape_frames:
        stream.tape_lost += len(y)
        return
    tape = view(pointer(stream.tape), 0, np.float32, (stream.tape_frames, stream.outputs))
    for n in range(len(y)):
        for channel in range(y.shape[1]):
            tape[(written + n) & (stream.tape_frames - 1), channel] = y[n, channel]
    release(stream, "tape_written", written + len(y))


@kernel
def hand_back_tape(stream: Stream, read: int) -> int:
    """For the recorder: free the tape up to a frame, and learn how far it is written."""
    release(stream, "tape_read", read)
    return acquire(stream, "tape_written")


@cache
def callback() -> CFunction:
    """A PaStreamCallback, whose user data is a STREAM."""
    address, count = types.voidptr, types.ulong
    return native(_callback, types.intc(address, address, count, address, count, address))
