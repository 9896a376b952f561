"""Streaming a file through a processor, into a file that is like it in every other way."""

import math
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Protocol

import numpy as np

from fdfaudio.common.atomic import check_target, is_special
from fdfaudio.common.limits import MAX_DELAY, MAX_HISTORY, checked
from fdfaudio.common.units import Duration, parse_duration
from fdfaudio.files import formats
from fdfaudio.files.info import STANDARD_STREAM, Depth, Info, PathLike, naming, warn
from fdfaudio.files.reader import Reader
from fdfaudio.files.shifting import Shift
from fdfaudio.files.writer import Writer

_BLOCKS_IN_FLIGHT = 4
_loading_kernels = Lock()  # numba's imports and cache settings are not safe from two threads

Progress = Callable[[float, float | None], None]


class Processor(Protocol):
    """An effect, a `Shift`, or anything else that turns blocks into blocks of the same shape."""

    @property
    def tail_frames(self) -> int: ...

    def process(self, x: np.ndarray) -> np.ndarray: ...


def process(
    source: PathLike | Reader,
    target: PathLike,
    make_processor: Callable[[float, int], Processor],
    *,
    tail: str = "keep",
    depth: Depth | int | str | None = None,
    dither: bool | None = None,
    peak_db: float | None = None,
    format: str | None = None,
    overwrite: bool = False,
    progress: Progress = lambda done, total: None,
) -> None:
    """Stream `source` through `make_processor(sample_rate, channels)` into `target`.

    `tail` is "keep", "cut" or a length such as "2s". The depth is by default the source's, with
    dither if it is reduced. `peak_db` normalises the peak to that level. `progress` is told the
    work done, and its total if that is known. What could not be kept is told as a FileWarning.
    """
    format, fixed_tail = formats.choose(target, format), parse_tail(tail)
    if target != STANDARD_STREAM:
        check_target(target, overwrite)
    if peak_db is not None:
        checked("the peak", peak_db, -120, 0, "dB")

    with ExitStack() as stack:
        reader = source if isinstance(source, Reader) else stack.enter_context(Reader(source))
        info = reader.info
        depth = _output_depth(info.depth, depth, format, target)
        with naming(reader.name), _loading_kernels:
            processor = make_processor(info.sample_rate, info.channels)
            timing = _Timing(processor, _tail_frames(processor, fixed_tail, info))
            dtype = _precision(processor, info.depth, depth)
            processor.process(np.empty((0, info.channels), dtype))

        total = None if info.frames is None else timing.length(info.frames)
        blocks = _render(reader, processor, timing, dtype)
        meter = _Meter(progress, total and total * (1 if peak_db is None else 2))
        if peak_db is not None:
            blocks = _normalised(meter.count(blocks), 10 ** (peak_db / 20), target)
        with Writer(
            target,
            info.sample_rate,
            info.channels,
            depth=depth,
            dither=_is_reduced(info.depth, depth) if dither is None else dither,
            metadata=info.metadata.moved(timing.place),
            format=format,
            frames=total,
            overwrite=overwrite,
        ) as writer:
            _write_behind(meter.count(blocks), writer)
            stack.close()  # the target may be the source, and Windows replaces no open file


def parse_tail(text: str) -> Duration | None:
    """The length that a tail is set to, or None to keep it as it is."""
    if text.lower() in ("keep", "cut"):
        return None if text.lower() == "keep" else Duration(0, in_samples=True)
    if not any(map(str.isdigit, text)) or (length := parse_duration(text)).value < 0:
        raise ValueError(f"the tail must be keep, cut or a length such as 2s, not {text!r}")
    return length


@dataclass(frozen=True)
class _Timing:
    """Where the frames of the input end up in the output."""

    processor: Processor
    fixed_tail: int | None

    @property
    def lead(self) -> int:
        return self.processor.lead if isinstance(self.processor, Shift) else 0

    def place(self, frame: int) -> int:
        return max(0, round(min(self._arrivals(frame))))

    def length(self, frames: int) -> int:
        if self.fixed_tail is not None:
            return frames + self.fixed_tail
        return math.ceil(max(frames, *self._arrivals(frames))) + self.processor.tail_frames

    def _arrivals(self, frame: int) -> list[float]:
        return self.processor.arrivals(frame) if isinstance(self.processor, Shift) else [frame]


@dataclass
class _Meter:
    report: Progress
    total: int | None
    done: int = 0

    def count(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for block in blocks:
            yield block
            self.done += len(block)
            self.report(self.done, self.total)


def _tail_frames(processor: Processor, fixed: Duration | None, info: Info) -> int | None:
    frames = None if fixed is None else round(fixed.samples(info.sample_rate))
    wanted = processor.tail_frames if frames is None else frames
    if wanted > (most := min(MAX_DELAY, MAX_HISTORY // info.channels)):
        raise ValueError(
            f"the tail would last {wanted / info.sample_rate:.6g} s, and the limit is "
            f"{most / info.sample_rate:.6g} s; set a shorter one, such as --tail 30s"
        )
    return frames


def _output_depth(
    source: Depth | None, asked: Depth | int | str | None, format: str, target: PathLike
) -> Depth | None:
    wanted = source if asked is None else Depth.of(asked)
    depth = formats.FORMATS[format].nearest_depth(wanted)
    lack = f"{format.upper()} cannot hold {wanted} samples"
    if asked is not None and depth is not wanted:
        raise ValueError(f"{target}: {lack}")
    if wanted and depth and depth is not wanted:
        warn(str(target), f"{lack}, so they become {depth}")
    return depth


def _is_reduced(source: Depth | None, depth: Depth | None) -> bool:
    if source is None or depth is None or depth.is_float:
        return False
    return depth.bits < source.bits


def _precision(processor: Processor, *depths: Depth | None) -> type[np.floating]:
    """Effects run in float32 where that holds every bit. For a shift, accuracy is the job."""
    is_deep = any(depth and depth.dtype is np.float64 for depth in depths)
    return np.float64 if is_deep or isinstance(processor, Shift) else np.float32


def _render(
    reader: Reader, processor: Processor, timing: _Timing, dtype: type[np.floating]
) -> Iterator[np.ndarray]:
    def input_then_silence() -> Iterator[np.ndarray]:
        only_copies = isinstance(processor, Shift) and processor.only_copies
        blocks = reader.blocks(dtype=dtype)
        yield from blocks if only_copies else _watched_for_nan(blocks, reader)
        silence = timing.lead + timing.length(reader.position) - reader.position
        for left in range(silence, 0, -reader.block_frames):
            yield np.zeros((min(left, reader.block_frames), reader.info.channels), dtype)

    early = timing.lead
    for block in input_then_silence():
        yield processor.process(block)[early:]
        early = max(0, early - len(block))


def _watched_for_nan(blocks: Iterable[np.ndarray], reader: Reader) -> Iterator[np.ndarray]:
    count, depth = 0, reader.info.depth
    for block in blocks:
        if depth and depth.is_float:
            count += int(np.count_nonzero(~np.isfinite(block)))
        yield block
    if count:
        warn(reader.name, f"{count:,} samples are NaN or infinite, and count as silence")


def _normalised(
    blocks: Iterable[np.ndarray], level: float, target: PathLike
) -> Iterator[np.ndarray]:
    """The blocks wait on the target's disk until the peak is known: /tmp is often in memory."""
    is_pipe = target == STANDARD_STREAM or is_special(target)
    with tempfile.TemporaryFile(dir=None if is_pipe else Path(target).parent) as spool:
        peak, count = 0.0, 0
        for block in blocks:
            peak = max(peak, float(np.abs(block).max(initial=0, where=np.isfinite(block))))
            np.save(spool, block)
            count += 1
        spool.seek(0)
        for _ in range(count):
            yield np.load(spool) / (peak or 1) * level


def _write_behind(blocks: Iterable[np.ndarray], writer: Writer) -> None:
    """Encode and write in a second thread, while this one reads and computes."""
    writes: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as thread:
        for block in blocks:
            writes.append(thread.submit(writer.write, block))
            if len(writes) == _BLOCKS_IN_FLIGHT:
                writes.popleft().result()
    for write in writes:
        write.result()
