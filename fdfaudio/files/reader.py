"""Reading any audio file or pipe, whole or in blocks."""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.files.decoding import blaming_the_file, open_decoder
from fdfaudio.files.info import STANDARD_STREAM, Decoder, Info, PathLike, naming, warn

_BLOCK_SAMPLES = 2**17  # few enough to stay in a core's cache


class Reader:
    """An audio file, open for reading from start to end. The path "-" is standard input.

    Samples are floats with full scale at ±1, shaped (frames, channels). A damaged file is read as
    far as it goes, with a FileWarning. `raw` describes headerless samples, as in "s16:44100:2".
    Of a video's audio tracks, the default one is read, or `audio_track`, counted from 1.
    """

    def __init__(
        self, path: PathLike, *, raw: str | None = None, audio_track: int | None = None
    ) -> None:
        self.name = "standard input" if path == STANDARD_STREAM else str(path)
        self.position = 0
        self._decoded, self._has_ended = 0, False
        with ExitStack() as cleanup:
            file = _open(path, cleanup)
            with naming(self.name), blaming_the_file():
                self._decoder = (
                    open_decoder(file, cleanup, raw)
                    if audio_track is None
                    else _open_track(file, audio_track, cleanup)
                )
                self.info = _checked(self._decoder.info)
            self._cleanup = cleanup.pop_all()

    @property
    def block_frames(self) -> int:
        return _BLOCK_SAMPLES // self.info.channels

    def read(self, frames: int | None = None, dtype: DTypeLike = np.float64) -> np.ndarray:
        """The next `frames` frames, fewer only at the end; by default, all that are left."""
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype is {np.dtype(dtype)}; it must be float32 or float64")
        if frames is None:
            return np.concatenate([self.read(0, dtype), *self.blocks(dtype=dtype)])
        block = self._decode(frames, dtype)
        self.position += len(block)
        return block

    def blocks(
        self, frames: int | None = None, dtype: DTypeLike = np.float64
    ) -> Iterator[np.ndarray]:
        """The rest of the file, `frames` frames at a time."""
        while len(block := self.read(frames or self.block_frames, dtype)):
            yield block

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _decode(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        with naming(self.name), blaming_the_file():
            block = self._decoder.read(frames, dtype)
        self._decoded += len(block)
        if len(block) < frames and not self._has_ended:
            self._has_ended = True
            self._report_damage()
        return block

    def _report_damage(self) -> None:
        stated, damage = self.info.frames, self._decoder.damage
        if stated is not None and self._decoded < stated:
            cause = damage or "it is cut short"
            warn(self.name, f"{cause}; read {self._decoded:,} of its {stated:,} frames")
        elif damage:
            warn(self.name, f"{damage}; read {self._decoded:,} frames")


def read(path: PathLike, dtype: DTypeLike = np.float64) -> tuple[np.ndarray, float]:
    """The samples of a file, shaped (frames, channels), and its sample rate."""
    with Reader(path) as reader:
        return reader.read(dtype=dtype), reader.info.sample_rate


def _open(path: PathLike, cleanup: ExitStack) -> IO[bytes]:
    if path != STANDARD_STREAM:
        return cleanup.enter_context(Path(path).open("rb"))
    if sys.stdin.isatty():
        raise ValueError("standard input is a terminal; pipe audio in, or name a file")
    return sys.stdin.buffer


def _open_track(file: IO[bytes], track: int, cleanup: ExitStack) -> Decoder:
    from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder

    return cleanup.enter_context(closing(FfmpegDecoder(file, "a track by its number", track)))


def _checked(info: Info) -> Info:
    rate = info.sample_rate
    if not 1 <= info.channels <= MAX_CHANNELS:
        raise ValueError(f"it has {info.channels} channels; from 1 to {MAX_CHANNELS} are supported")
    if not (math.isfinite(rate) and 0 < rate < 2**31):
        raise ValueError(f"its header is damaged: the sample rate is {rate:g} Hz")
    return replace(info, sample_rate=int(rate) if rate == int(rate) else rate)
