"""Writing an audio file or pipe, whole or in blocks."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from io import BytesIO
from itertools import chain, count
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.atomic import is_special, replacing
from fdfaudio.common.limits import checked
from fdfaudio.files import formats, levels, losses
from fdfaudio.files.codecs import bit_rates
from fdfaudio.files.codecs.pcm import PcmDecoder
from fdfaudio.files.codecs.quantizer import Quantizer
from fdfaudio.files.containers import raw
from fdfaudio.files.containers.window import can_seek
from fdfaudio.files.decoding import blaming_the_file, open_decoder
from fdfaudio.files.formats import WRITTEN, Format
from fdfaudio.files.info import (
    STANDARD_STREAM,
    Decoder,
    Depth,
    Encoder,
    Info,
    PathLike,
    naming,
    warn,
)
from fdfaudio.files.limiter import Limiter
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.retiming import at_another_level

if TYPE_CHECKING:
    from fdfaudio.resampling import Resampler

_BLOCK_SAMPLES = 2**18


class Writer:
    """A context manager that writes an audio file. The path "-" is standard output.

    The file appears only when the block ends without an exception. `format` is by default the
    extension's. `depth` is 8, 16, 24, 32, "float" or "double", or None for a lossy codec; a format
    that lacks it takes its nearest. `frames`, if known, goes in the header of a piped WAV.
    A lossy codec takes a `bitrate_kbps`, or a `quality` from 0 to 10, which it raises if it can to
    reach `least_kbps`. A rate that the format cannot hold is converted.

    If integers or a lossy codec would clip, the whole file is lowered just enough, and a pipe is
    limited, unless `allow_clipping`. `peak_db` brings the peak to that level. Either way the file
    is written at the end, and `progress` is then told the frames done. What was changed or left
    out is told as a FileWarning.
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
        least_kbps: float | None = None,
        peak_db: float | None = None,
        allow_clipping: bool = False,
        progress: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.name = "standard output" if path == STANDARD_STREAM else str(path)
        self.position = 0
        self._resampler: Resampler | None = None
        self._path, self._overwrite = path, overwrite
        format = formats.choose(path, format)
        self._format, self._format_name = WRITTEN[format], format.upper()
        if peak_db is not None:
            checked("the peak", peak_db, -120, 0, "dB")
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
        least = None if depth or bitrate_kbps else least_kbps
        self.info = Info(
            rate, channels, depth, frames, "pcm", kept, "", bitrate_kbps, quality, least
        )
        self._dither, self._progress, self._may_clip = dither, progress, allow_clipping
        self._is_float = bool(depth and depth.is_float)
        self._level = None if peak_db is None else 10 ** (peak_db / 20)
        self._peak, self._gain = 0.0, 1.0  # of all that was given, and what kept it from clipping
        self._encoded = self._clipped = self._not_finite = 0
        self._spool: levels.Spool | None = None
        self._limiter: Limiter | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._file = stack.enter_context(
                _destination(self._path, self._format, self._overwrite)
            )
            self._spools = stack.enter_context(ExitStack())
            with naming(self.name):
                self._start()
            stack.enter_context(self._finishing())
            if self._level or not self.info.depth:  # a lossy coding cannot be taken back
                self._spool = self._new_spool()
            elif not (can_seek(self._file) or self._is_float or self._may_clip):
                shape = self.info.sample_rate, self.info.channels
                self._limiter = Limiter(*shape, self._quantize.ceiling)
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
                self._take(self._resampler.process(block) if self._resampler else block)
        self.position += len(samples)

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._stack.__exit__(kind, error, traceback)
        if error is None:
            if dropped := ", ".join(self._dropped):
                warn(self.name, f"not carried over to {self._format_name}: {dropped}")
            for complaint in self._complaints():
                warn(self.name, complaint)

    def _complaints(self) -> Iterator[str]:
        if self._clipped:
            worst = f"the worst {levels.in_db(self._peak)} over full scale"
            yield f"{self._clipped:,} samples were clipped, {worst}"
        elif self._limiter and self._is_over:
            depth = levels.in_db(self._peak / self._quantize.ceiling)
            yield f"a limiter lowered its peaks by up to {depth}, so that it does not clip"
        elif self._gain < 1:
            yield levels.lowered_by(self._gain)
        if self._not_finite:
            yield f"{self._not_finite:,} samples were NaN or infinite, and are now silent"

    @property
    def _is_over(self) -> bool:
        return self._peak > self._quantize.full_scale and not self._may_clip

    def _take(self, block: np.ndarray) -> None:
        """Encode a block, or keep it for later if the level is not settled."""
        if not len(block) or (self._is_float and not self._level):
            self._encode(block)
            return
        if not np.isfinite(peak := levels.peak_of(block)):
            is_finite = np.isfinite(block)
            peak = levels.peak_of(finite := np.where(is_finite, block, 0))
            if not self._is_float:
                block = finite
                self._not_finite += int(np.count_nonzero(~is_finite))
        self._peak, is_over = max(self._peak, peak), peak > self._quantize.full_scale
        if self._limiter:
            block = self._limiter.process(block, is_over)
        elif is_over and self._may_clip and not self._level:
            self._clipped += int(np.count_nonzero(np.abs(block) > 1))
            block = block.clip(-1, 1)
        elif is_over:
            self._spool = self._spool or self._new_spool()
        if self._spool:
            self._spool.extend([block])
        if not self._spool or not (self._level or self._is_over):
            self._encode(block)

    def _encode(self, block: np.ndarray) -> None:
        if len(block):
            assert self._encoder
            self._encoder.write(self._quantize(block))
            self._encoded += len(block)

    def _start(self) -> None:
        self._quantize, self._encoded = Quantizer(self.info.depth, self._dither), 0
        self._encoder: Encoder | None = self._format.encoder(self._file, self.info)

    def _stop(self) -> None:
        encoder, self._encoder = self._encoder, None
        if encoder:
            encoder.close()

    def _new_spool(self) -> levels.Spool:
        folder = None if _is_pipe(self._path) else Path(self._path).parent
        return self._spools.enter_context(closing(levels.Spool(folder)))

    @contextmanager
    def _finishing(self) -> Iterator[None]:
        try:
            yield
            with naming(self.name):
                self._finish()
        except BaseException:
            with suppress(OSError, ValueError):  # the first error is the one to tell
                self._stop()
            raise

    def _finish(self) -> None:
        if self._resampler:
            self._take(self._resampler.flush())
        if self._limiter:
            self._encode(self._limiter.flush())
        if not self.position and self._format.codec != "pcm":
            raise ValueError(f"there is no audio, and {self._format_name} needs some")
        if self._spool:
            self._settle(self._spool)
        self._stop()
        if self._format.tagged_last and self.info.metadata != Metadata():
            from fdfaudio.files.tags import tagging

            tagging.write(self._file, self.info)
        if self._given != Metadata():
            with self._read_back() as decoder:
                found = decoder.info.metadata
            self._dropped = losses.missing(self._given, found, self.info.channels)

    def _settle(self, spool: levels.Spool) -> None:
        """Write what has waited at its final level, and again while a lossy codec falls short."""
        spools, least = [spool], self.info.least_kbps
        if self.info.depth and self._encoded:  # the start is only in the file
            self._stop()
            spools.insert(0, self._new_spool())
            with self._read_back() as decoder:
                spools[0].extend(levels.decoded(decoder))
        if self._is_over and not self._level:
            self._gain = self._quantize.ceiling / self._peak
        if self._level or self._is_over:
            self._rewrite(spools)
        for attempt in count():
            if self.info.depth or not self._mend_coding(least, attempt):
                return
            self._rewrite(spools)

    def _mend_coding(self, least_kbps: float | None, attempt: int) -> bool:
        """Whether the bit rate had to rise, or the level to fall since the decoded sound clips."""
        self._stop()
        is_safe = self._may_clip or (self._level or self._peak) <= levels.SAFE_PEAK
        if is_safe and not least_kbps:
            return False
        with self._read_back() as decoder:
            asked, reached = self.info.least_kbps, decoder.info.bitrate_kbps
            is_variable = self._format.family != "mp3"
            if is_variable and least_kbps and asked and reached and reached < least_kbps:
                more = bit_rates.raised(asked, least_kbps / reached, self.info.channels, attempt)
                if more > asked:
                    self.info = replace(self.info, least_kbps=more)
                    return True
            peak = 0 if is_safe else max(map(levels.peak_of, levels.decoded(decoder)), default=0)
        self._gain *= levels.trim_for(peak, attempt)
        return peak > 1

    def _rewrite(self, spools: list[levels.Spool]) -> None:
        if can_seek(self._file):  # a pipe has had only its header
            self._stop()
            self._file.seek(0)
            self._file.truncate()
            if self._gain < 1:
                self._given = at_another_level(replace(self.info, metadata=self._given))
                self.info = replace(self.info, metadata=self._format.restrict(self._given))
            self._start()
        for block in chain(*spools):
            scaled = block / (self._peak or 1) * self._level if self._level else block
            self._encode(scaled * np.float64(self._gain) if self._gain < 1 else scaled)
            self._progress(self._encoded)

    @contextmanager
    def _read_back(self) -> Iterator[Decoder]:
        file, info = self._file, self.info
        if not can_seek(file):  # a pipe has had the same header as this
            self._format.encoder(file := BytesIO(), replace(info, frames=0)).close()
        file.seek(0)
        if self._format.family == "raw":
            packing = raw.packing_of(self._format_name.lower(), info)
            yield PcmDecoder(file, replace(info, frames=None, metadata=Metadata()), packing, None)
            return
        with ExitStack() as cleanup, blaming_the_file():
            yield open_decoder(file, cleanup)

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
    **others: Any,
) -> None:
    """Write floats shaped (frames,) or (frames, channels). The options are those of `Writer`."""
    samples = _as_frames(samples)
    frames, channels = samples.shape
    options: dict[str, Any] = {"depth": depth, "dither": dither, "metadata": metadata, **others}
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


def _is_pipe(path: PathLike) -> bool:
    return path == STANDARD_STREAM or is_special(path)


@contextmanager
def _destination(path: PathLike, format: Format, overwrite: bool) -> Iterator[IO[bytes]]:
    if not _is_pipe(path):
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
