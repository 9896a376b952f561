"""Writing an audio file or pipe, whole or in blocks."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.atomic import is_special, replacing
from fdfaudio.files import formats, losses
from fdfaudio.files.codecs.quantizer import Quantizer
from fdfaudio.files.containers.window import can_seek
from fdfaudio.files.decoding import blaming_the_file, open_decoder
from fdfaudio.files.formats import WRITTEN, Format
from fdfaudio.files.info import STANDARD_STREAM, Depth, Encoder, Info, PathLike, naming, warn
from fdfaudio.files.metadata import Metadata

if TYPE_CHECKING:
    from fdfaudio.resampling import Resampler

_BLOCK_SAMPLES = 2**18


class Writer:
    """A context manager that writes an audio file. The path "-" is standard output.

    The file appears only when the block ends without an exception. `format` is by default the
    extension's. `depth` is 8, 16, 24, 32, "float" or "double", or None for a lossy codec; a format
    that lacks it takes its nearest. `frames`, if known, goes in the header of a piped WAV.
    A lossy codec takes a `bitrate_kbps`, or a `quality` from 0 to 10. A rate that the format cannot
    hold is converted. That, clipping, and metadata that it cannot hold give a FileWarning.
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
    ) -> None:
        self.name = "standard output" if path == STANDARD_STREAM else str(path)
        self.position = 0
        self._resampler: Resampler | None = None
        self._path, self._overwrite = path, overwrite
        format = formats.choose(path, format)
        self._format, self._format_name = WRITTEN[format], format.upper()
        with naming(self.name):
            formats.check_lossy(format, bitrate_kbps, quality)
            if not 1 <= channels <= (most := self._format.max_channels):
                holds = f"{self._format_name} holds from 1 to {most} channels"
                raise ValueError(f"{holds}, and there are {channels}")
            rate = self._nearest_rate(sample_rate, channels)
        depth = None if depth is None or bitrate_kbps is not None else Depth.of(depth)
        depth = self._format.nearest_depth(depth)
        self._given, self._dropped = metadata or Metadata(), list[str]()
        kept = self._format.restrict(self._given)
        self.info = Info(rate, channels, depth, frames, "pcm", kept, "", bitrate_kbps, quality)
        self._quantize = Quantizer(depth, dither)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            file = stack.enter_context(_destination(self._path, self._format, self._overwrite))
            self._encoder = stack.enter_context(self._encoding(file))
            self._stack = stack.pop_all()
        return self

    def write(self, samples: ArrayLike) -> None:
        """Append floats shaped (frames, channels), or (frames,) for one channel."""
        samples = _as_frames(samples)
        if samples.shape[1] != self.info.channels:
            raise ValueError(f"samples have {samples.shape[1]} channels, not {self.info.channels}")
        step = _BLOCK_SAMPLES // self.info.channels
        with naming(self.name):
            for start in range(0, len(samples), step):
                block = samples[start : start + step]
                self._encode(self._resampler.process(block) if self._resampler else block)
        self.position += len(samples)

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._stack.__exit__(kind, error, traceback)
        if error is None:
            if dropped := ", ".join(self._dropped):
                warn(self.name, f"not carried over to {self._format_name}: {dropped}")
            for complaint in self._quantize.complaints():
                warn(self.name, complaint)

    def _encode(self, block: np.ndarray) -> None:
        if len(block):
            self._encoder.write(self._quantize(block))

    @contextmanager
    def _encoding(self, file: IO[bytes]) -> Iterator[Encoder]:
        with naming(self.name):
            encoder = self._format.encoder(file, self.info)
        try:
            yield encoder
            with naming(self.name):
                if self._resampler:
                    self._encode(self._resampler.flush())
                if not self.position and self._format.codec != "pcm":
                    raise ValueError(f"there is no audio, and {self._format_name} needs some")
        except BaseException:
            with suppress(OSError, ValueError):  # the first error is the one to tell
                encoder.close()
            raise
        with naming(self.name):
            encoder.close()
            if self._format.tagged_last and self.info.metadata != Metadata():
                from fdfaudio.files.tags import tagging

                tagging.write(file, self.info)
            if self._given != Metadata():
                found = Metadata() if self._format.family == "raw" else self._read_back(file)
                self._dropped = losses.missing(self._given, found, self.info.channels)

    def _read_back(self, file: IO[bytes]) -> Metadata:
        if not can_seek(file):  # a pipe has had the same header as this
            self._format.encoder(file := BytesIO(), replace(self.info, frames=0)).close()
        file.seek(0)
        with ExitStack() as cleanup, blaming_the_file():
            return open_decoder(file, cleanup).info.metadata

    def _nearest_rate(self, rate: float, channels: int) -> float:
        if not 0 < rate < 2**31:
            raise ValueError(f"sample_rate is {rate}; it must be positive and below 2**31")
        if self._format.fractional_rates:
            return rate
        if (held := self._format.nearest_rate(rate)) != rate:
            from fdfaudio.resampling import Resampler

            self._resampler = Resampler(rate, held, channels)
            lack = f"{self._format_name} cannot hold {rate:g} Hz"
            warn(self.name, f"{lack}, so it is resampled to {held} Hz")
            return held
        whole = max(1, round(rate))
        if whole != rate:
            warn(self.name, f"the sample rate is rounded from {rate:g} to {whole} Hz")
        return whole


def write(
    path: PathLike,
    samples: ArrayLike,
    sample_rate: float,
    *,
    depth: Depth | int | str | None = 24,
    dither: bool = False,
    metadata: Metadata | None = None,
    format: str | None = None,
    overwrite: bool = True,
    **lossy: float | None,
) -> None:
    """Write floats shaped (frames,) or (frames, channels). The options are those of `Writer`."""
    samples = _as_frames(samples)
    frames, channels = samples.shape
    options: dict[str, Any] = {"depth": depth, "dither": dither, "metadata": metadata, **lossy}
    options |= {"format": format, "frames": frames, "overwrite": overwrite}
    with Writer(path, sample_rate, channels, **options) as writer:
        writer.write(samples)


def _as_frames(samples: ArrayLike) -> np.ndarray:
    samples = np.asarray(samples)
    if samples.dtype not in (np.float32, np.float64):
        raise ValueError(f"samples are {samples.dtype}; they must be floats, full scale at ±1")
    if samples.ndim not in (1, 2):
        raise ValueError(f"samples have shape {samples.shape}; it must be (frames, channels)")
    return samples[:, np.newaxis] if samples.ndim == 1 else samples


@contextmanager
def _destination(path: PathLike, format: Format, overwrite: bool) -> Iterator[IO[bytes]]:
    if path != STANDARD_STREAM and not is_special(path):
        with replacing(path, overwrite) as draft, draft.open("r+b") as file:
            yield file
        return
    with _open_pipe(path) as pipe:
        if format.streams and not can_seek(pipe):
            yield pipe
        else:
            with tempfile.TemporaryFile() as copy:
                yield copy
                copy.seek(0)
                shutil.copyfileobj(copy, pipe)


@contextmanager
def _open_pipe(path: PathLike) -> Iterator[IO[bytes]]:
    if path != STANDARD_STREAM:
        with Path(path).open("wb") as pipe:
            yield pipe
    elif sys.stdout.isatty():
        raise ValueError("standard output is a terminal; pipe the audio on, or name a file")
    else:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
