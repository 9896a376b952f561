"""Compressed samples, through libsndfile."""

import os
import re
import stat
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
import soundfile
from numpy.typing import DTypeLike

from fdfaudio.common.limits import checked
from fdfaudio.files import layouts
from fdfaudio.files.codecs import bit_rates
from fdfaudio.files.codecs.feeding import GuardedFile
from fdfaudio.files.info import Depth, Info, UnsupportedError
from fdfaudio.files.metadata import Metadata

_SUBTYPES = {Depth.INT8: "PCM_S8", Depth.INT16: "PCM_16", Depth.INT24: "PCM_24"}  # of FLAC
_LOSSLESS = re.compile(r"(?:PCM|ALAC)_[SU]?(\d+)|FLOAT|DOUBLE")
# 0 is the best quality.
_COMPRESSION_LEVELS = {"VORBIS": 0.2, "OPUS": 0.6, "MPEG_LAYER_III": 0.0}
_SYSTEM_ERROR, _BAD_FILE = 2, 7  # codes of libsndfile's
_UNKNOWN_FRAMES = 2**62
_LONGEST_WRITE = 16384  # the Vorbis encoder puts a whole write on the stack


def _cause(error: soundfile.LibsndfileError) -> str:
    if error.code == _BAD_FILE:  # it says that a file does not exist if it finds no MP3 frames
        return "it has too few whole frames"
    return str(error.error_string).removeprefix("Error : ").strip(".")


class _Unseekable(soundfile.SoundFile):
    """soundfile seeks around every read, which garbles MP3 and fails on FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


class SndfileDecoder:
    """Decodes a file descriptor. A `matrix` mixes Opus's channels, in place of Vorbis's order.

    `is_padded` says that zeros follow the audio, which the FLAC decoder would take for damage.
    """

    def __init__(self, descriptor: int, cleanup: ExitStack, is_padded: bool, matrix: Any) -> None:
        self._is_piped = stat.S_ISFIFO(os.fstat(descriptor).st_mode)
        # On Windows libsndfile cannot close a descriptor. Elsewhere 1.2.0 always does on failure.
        closes = os.name != "nt"
        try:
            sound = _Unseekable(os.dup(descriptor) if closes else descriptor, closefd=closes)
        except soundfile.LibsndfileError as error:
            raise UnsupportedError(f"it cannot be decoded ({_cause(error)})") from error
        self._sound = cleanup.enter_context(sound)
        kind = _LOSSLESS.fullmatch(sound.subtype)
        depth = kind and (Depth.holding(int(kind[1])) if kind[1] else Depth(kind[0].lower()))
        frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else None
        codec = "flac" if sound.format == "FLAC" else sound.subtype.lower()
        channels = sound.channels if matrix is None else matrix.shape[1]
        is_ogg = sound.format == "OGG" and matrix is None
        implied = layouts.implied_mask(channels) if is_ogg or codec == "flac" else None
        metadata = Metadata(channel_mask=implied)
        self.info = Info(sound.samplerate, channels, depth, frames, codec, metadata)
        self.damage: str | None = None
        self._order = np.argsort(layouts.ogg_order(channels)) if is_ogg else None
        self._matrix, self._is_padded = matrix, is_padded
        self._has_failed, self._position = False, 0

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        block = np.empty((0 if self._has_failed else frames, self._sound.channels), dtype)
        block[:, 0] = np.nan  # so that after an error, what was decoded can be told from the rest
        try:
            block = self._sound.read(out=block)
        except soundfile.LibsndfileError as error:
            block, self._has_failed = block[: np.count_nonzero(~np.isnan(block[:, 0]))], True
            is_whole = self._is_padded and self._position + len(block) == self.info.frames
            # Windows reports the end of a pipe as an error.
            if not (is_whole or (self._is_piped and error.code == _SYSTEM_ERROR)):
                self.damage = f"it is damaged ({_cause(error)})"
        self._position += len(block)
        if self._matrix is not None:
            return block @ self._matrix.astype(dtype)
        return block if self._order is None else block.take(self._order, axis=1)


def _compression(info: Info, codec: str) -> dict[str, Any]:
    """libsndfile's settings for a lossy codec. Its level from 0 to 1 spans the codec's range."""
    if info.bitrate_kbps is None:
        level = _COMPRESSION_LEVELS[codec] if info.quality is None else 1 - info.quality / 10
        return {"compression_level": min(level, 0.999)}  # LAME refuses 1
    is_opus, of_opus = codec == "OPUS", (6 * info.channels, bit_rates.MOST_KBPS * info.channels)
    low, high = of_opus if is_opus else bit_rates.mp3_range(info.sample_rate)
    kbps = checked("the bit rate", info.bitrate_kbps, low, high, "kbit/s")
    level = max(0, high - kbps - 0.1) / (high - low)  # it rounds down
    return {"compression_level": level, "bitrate_mode": None if is_opus else "CONSTANT"}


class SndfileEncoder:
    def __init__(self, file: IO[bytes], info: Info, container: str, codec: str | None) -> None:
        self._file, self._info = GuardedFile(file, soundfile.LibsndfileError, _cause), info
        self._is_ogg = container == "OGG"
        subtype = _SUBTYPES[info.depth] if info.depth else codec
        options = {"format": container} | (_compression(info, codec) if codec else {})
        with self._file:
            rate = int(info.sample_rate)
            self._sound = _Unseekable(self._file, "w", rate, info.channels, subtype, **options)

    def write(self, samples: np.ndarray) -> None:
        if self._info.depth:
            samples = samples << (32 - self._info.depth.bits)
        if self._is_ogg:
            samples = samples.take(layouts.ogg_order(self._info.channels), axis=1)
        with self._file:
            for start in range(0, len(samples), _LONGEST_WRITE):
                self._sound.write(samples[start : start + _LONGEST_WRITE])

    def close(self) -> None:
        with self._file:
            self._sound.close()
