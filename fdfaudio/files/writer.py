"""Writing an audio file or pipe, whole or in blocks."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.limits import checked
from fdfaudio.files import formats
from fdfaudio.files.info import STANDARD_STREAM, Depth, Info, PathLike, is_pipe, naming, warn
from fdfaudio.files.levels import Leveller
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.output import EncodedOutput, open_target

_BLOCK_SAMPLES = 2**18


class Writer:
    """Writes an audio file in blocks, inside a `with`. The file appears only if that succeeds.

    `path` may be "-" for standard output, and `format`, such as "flac", is by default its
    extension's. A file that exists is replaced, unless `overwrite` is False. A `sample_rate` (Hz)
    that the format lacks is converted. `depth` is 8, 16, 24, 32, "float", "double", or None for a
    lossy codec; a format that lacks it takes its nearest. `dither` adds triangular dither to
    integers. `frames`, the length if it is known, goes in the header of a piped WAV.
    A lossy codec takes `bitrate_kbps` or a `quality` from 0 to 10.

    If integers or a lossy codec would clip, the whole file is lowered just enough, and a pipe is
    limited, unless `allow_clipping`. `peak_db` normalises the peak to that level in dBFS. Both
    take a second pass at the end, which calls `progress(frames_done)`. A FileWarning reports
    a lowered level, and any `metadata` that the format could not hold.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float,
        channels: int,
        *,
        depth: Depth | int | str | None = 24,
        dither: bool = False,
        metadata: Metadata | None = None,
        format: str | None = None,
        frames: int | None = None,
        overwrite: bool = True,
        bitrate_kbps: float | None = None,
        quality: float | None = None,
        peak_db: float | None = None,
        allow_clipping: bool = False,
        progress: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.name = "standard output" if path == STANDARD_STREAM else str(path)
        self.position = 0
        format = formats.choose(path, format)
        self._format, self._format_name = formats.WRITTEN[format], format.upper()
        if peak_db is not None:
            checked("the peak", peak_db, -120, 0, "dB")
        with naming(self.name):
            formats.check_lossy(format, bitrate_kbps, quality)
            if not 1 <= channels <= (most := self._format.max_channels):
                holds = f"{self._format_name} holds from 1 to {most} channels"
                raise ValueError(f"{holds}, and there are {channels}")
            rate = self._choose_rate(sample_rate, channels)
        depth = None if depth is None or bitrate_kbps is not None else Depth.of(depth)
        depth = self._format.nearest_depth(depth)
        lossy = bitrate_kbps, quality
        self.info = Info(rate, channels, depth, frames, "pcm", metadata or Metadata(), "", *lossy)
        self._path, self._overwrite, self._dither = path, overwrite, dither
        self._level = None if peak_db is None else 10 ** (peak_db / 20)
        self._may_clip, self._progress = allow_clipping, progress

    def __enter__(self) -> Self:
        self._context = self._writing()
        self._leveller = self._context.__enter__()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._context.__exit__(*exception)

    def write(self, samples: ArrayLike) -> None:
        """Append floats with full scale at ±1, shaped (frames, channels), or (frames,) if mono."""
        samples = _as_frames(samples)
        if samples.shape[1] != self.info.channels:
            raise ValueError(f"samples have {samples.shape[1]} channels, not {self.info.channels}")
        step = _BLOCK_SAMPLES // self.info.channels
        with naming(self.name):
            for start in range(0, len(samples), step):
                block = samples[start : start + step]
                self._leveller.write(self._resampler.process(block) if self._resampler else block)
        self.position += len(samples)

    @contextmanager
    def _writing(self) -> Iterator[Leveller]:
        target = open_target(self._path, self._format.streams, self._overwrite)
        folder = None if is_pipe(self._path) else Path(self._path).parent  # /tmp is often memory
        with target as file, tempfile.TemporaryFile(dir=folder) as spool, ExitStack() as cleanup:
            with naming(self.name):
                output = EncodedOutput(file, self._format, self.info, self._dither)
            cleanup.callback(output.abandon)
            yield (leveller := Leveller(output, self._level, self._may_clip, spool, self._progress))
            with naming(self.name):
                if not self.position and self._format.codec != "pcm":
                    raise ValueError(f"there is no audio, and {self._format_name} needs some")
                if self._resampler:
                    leveller.write(self._resampler.flush())
                leveller.finish()
                lost = output.finish()
        if lost:
            warn(self.name, f"not carried over to {self._format_name}: {', '.join(lost)}")
        for message in leveller.warnings():
            warn(self.name, message)

    def _choose_rate(self, rate: float, channels: int) -> float:
        if not 0 < rate < 2**31:
            raise ValueError(f"sample_rate is {rate}; it must be positive and below 2**31")
        self._resampler = None
        if (held := self._format.nearest_rate(rate)) != rate:
            from fdfaudio.resampling import Resampler

            self._resampler = Resampler(rate, held, channels)
            lack = f"{self._format_name} cannot hold {rate:g} Hz"
            warn(self.name, f"{lack}, so it is resampled to {held} Hz")
        elif not self._format.fractional_rates and (held := max(1, round(rate))) != rate:
            warn(self.name, f"the sample rate is rounded from {rate:g} to {held} Hz")
        return held


def write(path: PathLike, samples: ArrayLike, sample_rate: float, **options: Any) -> None:
    """Write floats with full scale at ±1, shaped (frames,) or (frames, channels), to a file.

    `sample_rate` is in Hz. The `options` are `Writer`'s, such as `depth` (24 bits by default),
    `dither`, `metadata`, `format` and `overwrite` (True by default).
    """
    frames, channels = (samples := _as_frames(samples)).shape
    with Writer(path, sample_rate, channels, frames=frames, **options) as writer:
        writer.write(samples)


def _as_frames(samples: ArrayLike) -> np.ndarray:
    samples = np.asarray(samples)
    if samples.dtype not in (np.float32, np.float64):
        raise ValueError(f"samples are {samples.dtype}; they must be floats, full scale at ±1")
    if samples.ndim not in (1, 2):
        raise ValueError(f"samples have shape {samples.shape}; it must be (frames, channels)")
    return samples[:, np.newaxis] if samples.ndim == 1 else samples
