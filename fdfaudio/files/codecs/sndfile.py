"""Compressed samples, through libsndfile."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import soundfile
from numpy.typing import DTypeLike

from fdfaudio.files import layouts
from fdfaudio.files.info import Depth, Info, UnsupportedError
from fdfaudio.files.metadata import Metadata

_SUBTYPES = {
    Depth.INT8: "PCM_S8",
    Depth.INT16: "PCM_16",
    Depth.INT24: "PCM_24",
    Depth.INT32: "PCM_32",
    Depth.FLOAT: "FLOAT",
    Depth.DOUBLE: "DOUBLE",
}
_DEPTHS = {subtype: depth for depth, subtype in _SUBTYPES.items()} | {
    "PCM_U8": Depth.INT8,
    "ALAC_16": Depth.INT16,
    "ALAC_20": Depth.INT24,
    "ALAC_24": Depth.INT24,
    "ALAC_32": Depth.INT32,
}
# 0 is the best quality. These are high, since the input has often been through a codec already.
_COMPRESSION_LEVELS = {"VORBIS": 0.2, "OPUS": 0.6, "MPEG_LAYER_III": 0.0}
_UNKNOWN_FRAMES = 2**62
_LONGEST_WRITE = 16384  # the Vorbis encoder puts a whole write on the stack


def _cause(error: soundfile.LibsndfileError) -> str:
    return str(error.error_string).removeprefix("Error : ").strip(".")


class _Forward(soundfile.SoundFile):
    """soundfile seeks around every read, which garbles MP3 and fails on FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


class SndfileDecoder:
    is_padded = False  # zeros follow the audio, which the FLAC decoder takes for damage

    def __init__(
        self, descriptor: int, is_surround: bool = True, matrix: np.ndarray | None = None
    ) -> None:
        """`is_surround` is for Ogg. A `matrix` takes the decoded channels to the true ones."""
        try:
            self._sound = sound = _Forward(os.dup(descriptor))  # it closes its own, even on failure
        except soundfile.LibsndfileError as error:
            raise UnsupportedError(f"it cannot be decoded ({_cause(error)})") from error
        depth = _DEPTHS.get(sound.subtype)
        frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else None
        codec = "flac" if sound.format == "FLAC" else sound.subtype.lower()
        channels = sound.channels if matrix is None else matrix.shape[1]
        is_ogg = sound.format == "OGG" and is_surround
        implied = layouts.implied_mask(channels) if is_ogg or codec == "flac" else None
        metadata = Metadata(channel_mask=implied)
        self.info = Info(sound.samplerate, channels, depth, frames, codec, metadata)
        self.damage: str | None = None
        self._order = np.argsort(layouts.ogg_order(channels)) if is_ogg else None
        self._matrix = matrix
        self._has_failed, self._position = False, 0

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        block = np.empty((0 if self._has_failed else frames, self._sound.channels), dtype)
        block[:, 0] = np.nan  # so that after an error, what was decoded can be told from the rest
        try:
            block = self._sound.read(out=block)
        except soundfile.LibsndfileError as error:
            block, self._has_failed = block[: np.count_nonzero(~np.isnan(block[:, 0]))], True
            if not (self.is_padded and self._position + len(block) == self.info.frames):
                self.damage = f"it is damaged ({_cause(error)})"
        self._position += len(block)
        if self._matrix is not None:
            return block @ self._matrix.astype(dtype)
        return block if self._order is None else block.take(self._order, axis=1)

    def close(self) -> None:
        self._sound.close()


class _Guarded:
    """A file that keeps its errors for later, since they cannot pass through libsndfile."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._start = file, file.tell()
        self._error: BaseException | None = None

    @contextmanager
    def _keeping(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._error = self._error or error

    def write(self, data: bytes) -> int:
        with self._keeping():
            self._file.write(data)
        return len(data)

    def seek(self, offset: int, whence: int) -> None:
        with self._keeping():
            self._file.seek(offset + self._start * (whence == os.SEEK_SET), whence)

    def tell(self) -> int:
        return self._file.tell() - self._start

    def check(self) -> None:
        if self._error:
            raise self._error


class SndfileEncoder:
    def __init__(self, file: IO[bytes], info: Info, container: str, codec: str | None) -> None:
        self._file, self._info = _Guarded(file), info
        self._is_ogg = container == "OGG"
        subtype = _SUBTYPES[info.depth] if info.depth else codec
        with self._checked():
            self._sound = _Forward(
                self._file,
                "w",
                int(info.sample_rate),
                info.channels,
                subtype,
                format=container,
                compression_level=_COMPRESSION_LEVELS.get(codec or ""),
            )

    def write(self, samples: np.ndarray) -> None:
        if self._info.depth and not self._info.depth.is_float:
            samples = samples << (32 - self._info.depth.bits)
        if self._is_ogg:
            samples = samples.take(layouts.ogg_order(self._info.channels), axis=1)
        with self._checked():
            for start in range(0, len(samples), _LONGEST_WRITE):
                self._sound.write(samples[start : start + _LONGEST_WRITE])

    def close(self) -> None:
        with self._checked():
            self._sound.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except soundfile.LibsndfileError as error:
            raise ValueError(_cause(error)) from error
        finally:
            self._file.check()
