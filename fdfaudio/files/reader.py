"""Reading any audio file or pipe, whole or in blocks."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder
from fdfaudio.files.codecs.pcm import PcmDecoder, parse_raw
from fdfaudio.files.decoding import decoding_errors, open_decoder
from fdfaudio.files.info import STANDARD_STREAM, Decoder, Info, PathLike, naming, warn

_BLOCK_SAMPLES = 2**17  # few enough to stay in a core's cache


class Reader(AbstractContextManager["Reader"]):
    """Reads an audio file from start to end. `path` may be "-" for standard input.

    Samples are floats with full scale at ±1, shaped (frames, channels). `info` describes the file,
    and `position` counts the frames read. A damaged file is read as far as it goes, with a
    FileWarning. `raw` describes headerless samples as TYPE:RATE:CHANNELS, such as "s16:44100:2".
    `audio_track`, counted from 1, chooses another track of a video than its default one.
    """

    def __init__(
        self, path: PathLike, *, raw: str | None = None, audio_track: int | None = None
    ) -> None:
        self.name = "standard input" if path == STANDARD_STREAM else str(path)
        self.position, self._has_ended = 0, False
        with ExitStack() as cleanup:
            is_standard = path == STANDARD_STREAM
            if is_standard and sys.stdin.isatty():
                raise ValueError("standard input is a terminal; pipe audio in, or name a file")
            file = sys.stdin.buffer if is_standard else cleanup.enter_context(Path(path).open("rb"))
            with naming(self.name), decoding_errors():
                self._decoder = _open_decoder(file, cleanup, raw, audio_track)
                self.info = _checked(self._decoder.info)
            self._cleanup = cleanup.pop_all()
        self.block_frames = _BLOCK_SAMPLES // self.info.channels

    def read(self, frames: int | None = None, dtype: DTypeLike = np.float64) -> np.ndarray:
        """Return the next `frames` frames, fewer only at the end, or by default all that are left.

        `dtype` is float32 or float64.
        """
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype is {np.dtype(dtype)}; it must be float32 or float64")
        if frames is None:
            return np.concatenate([self.read(0, dtype), *self.blocks(dtype=dtype)])
        with naming(self.name), decoding_errors():
            block = self._decoder.read(frames, dtype)
        self.position += len(block)
        if len(block) < frames and not self._has_ended:
            self._has_ended = True
            stated, damage, count = self.info.frames, self._decoder.damage, f"{self.position:,}"
            if stated is not None and self.position < stated:
                damage, count = damage or "it is cut short", f"{count} of its {stated:,}"
            if damage:
                warn(self.name, f"{damage}; read {count} frames")
        return block

    def blocks(
        self, frames: int | None = None, dtype: DTypeLike = np.float64
    ) -> Iterator[np.ndarray]:
        """Yield the rest of the file as `dtype`, in blocks of `frames` or of `block_frames`."""
        while len(block := self.read(frames or self.block_frames, dtype)):
            yield block

    def close(self) -> None:
        """Close the file, as the end of a `with` block does."""
        self._cleanup.close()

    def __exit__(self, *exception: object) -> None:
        self.close()


def read(path: PathLike, dtype: DTypeLike = np.float64) -> tuple[np.ndarray, float]:
    """Return a whole file as floats of `dtype`, shaped (frames, channels), and its rate in Hz."""
    with Reader(path) as reader:
        return reader.read(dtype=dtype), reader.info.sample_rate


def _open_decoder(file: IO[bytes], stack: ExitStack, raw: str | None, track: int | None) -> Decoder:
    if track is not None:
        return FfmpegDecoder(file, stack, "a track by its number", track)
    return open_decoder(file, stack) if raw is None else PcmDecoder(file, *parse_raw(raw), None)


def _checked(info: Info) -> Info:
    if not 1 <= info.channels <= MAX_CHANNELS:
        raise ValueError(f"it has {info.channels} channels; from 1 to {MAX_CHANNELS} are supported")
    if not 0 < (rate := info.sample_rate) < 2**31:
        raise ValueError(f"its header is damaged: the sample rate is {rate:g} Hz")
    return replace(info, sample_rate=int(rate) if rate == int(rate) else rate)
