"""Reads and writes uncompressed samples, several times faster than libsndfile does."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO, Literal

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.files.containers.window import can_seek
from fdfaudio.files.info import Depth, Info

ByteOrder = Literal["<", ">"]


@dataclass(frozen=True)
class Packing:
    """How a sample is laid out in bytes."""

    depth: Depth
    order: ByteOrder
    unsigned_bytes: bool = False  # 8-bit silence is 128, not 0
    low_bits: int = 0  # if not 0, a sample is this many bits at the low end of four bytes

    @property
    def width(self) -> int:
        return 4 if self.low_bits else self.depth.bits // 8

    @property
    def _stored(self) -> str:
        return f"{self.order}{'f' if self.depth.is_float else 'i'}{self.width}"

    def unpack(self, raw: np.ndarray, count: int, dtype: DTypeLike) -> np.ndarray:
        """Convert `count` samples to floats. `raw` has one spare byte at each end."""
        if self.low_bits:
            words = np.ndarray(count, self._stored, raw, 1) << (32 - self.low_bits)
            values = words >> (32 - self.depth.bits)
        elif self.depth is Depth.INT24:
            # Load each sample with a neighbour's byte below it, and shift that byte away.
            offset = 0 if self.order == "<" else 1
            words = np.ndarray(count, f"{self.order}i4", raw, offset, (3,)).astype(np.int32)
            values = np.right_shift(words, 8, out=words)
        elif self.depth is Depth.INT8 and self.unsigned_bytes:
            values = (raw[1 : count + 1] ^ 0x80).view(np.int8)
        else:
            values = np.ndarray(count, self._stored, raw, 1)
        samples = values.astype(dtype)
        if not self.depth.is_float:
            samples *= 2.0 ** (1 - self.depth.bits)
        return samples

    def pack(self, samples: np.ndarray) -> np.ndarray:
        """Convert floats, or for an integer depth quantized int32 samples, to bytes."""
        samples = samples.reshape(-1)
        if self.depth is Depth.INT24:
            parts = [("low", f"{self.order}u2"), ("high", "i1")]
            packed = np.empty(len(samples), parts if self.order == "<" else parts[::-1])
            packed["low"], packed["high"] = samples, samples >> 16
            return packed.view(np.uint8)
        raw = np.ascontiguousarray(samples, self._stored).view(np.uint8)
        return raw ^ 0x80 if self.depth is Depth.INT8 and self.unsigned_bytes else raw


_RAW_TYPES = dict(zip(("s8", "s16", "s24", "s32", "f32", "f64"), Depth, strict=True))
# As FFmpeg names them, and without the byte order as SoX does.
RAW_PACKINGS = {"u8": Packing(Depth.INT8, "<", unsigned_bytes=True)} | {
    name + suffix: Packing(depth, ">" if suffix == "be" else "<")
    for name, depth in _RAW_TYPES.items()
    for suffix in ("", "le", "be")
}


class PcmDecoder:
    """Reads a file or pipe that is positioned at its first sample."""

    def __init__(self, file: IO[bytes], info: Info, packing: Packing, damage: str | None) -> None:
        self.info, self.damage = info, damage
        self._file, self._packing = file, packing
        self._position = 0

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        if self.info.frames is not None:
            frames = min(frames, self.info.frames - self._position)
        frame_bytes = self.info.channels * self._packing.width
        raw = np.empty(frames * frame_bytes + 2, np.uint8)
        frames, spare = divmod(self._file.readinto(raw[1:-1].data), frame_bytes)  # type: ignore[attr-defined]
        if spare and self.info.container == "raw":
            self.damage = "it ends inside a frame: are its type and channels as stated?"
        self._position += frames
        if self._position == self.info.frames and not can_seek(self._file):
            rest = iter(partial(self._file.read, 2**16), b"")
            if any(block.strip(b"\0") for block in rest):
                self.damage = "more follows the audio that its header announced, and is ignored"
        samples = self._packing.unpack(raw, frames * self.info.channels, dtype)
        return samples.reshape(frames, self.info.channels)


class PcmEncoder:
    """Writes a header and samples, and then the header again if the file can seek.

    `header(info, depth, size)` takes the size of the samples in bytes, or None if that is unknown,
    and returns equally many bytes for every size.
    """

    def __init__(
        self,
        file: IO[bytes],
        info: Info,
        header: Callable[[Info, Depth, int | None], bytes] = lambda *_: b"",
        order: ByteOrder = ">",
        unsigned_bytes: bool = False,
        align: int = 1,
        max_bytes: float = float("inf"),
    ) -> None:
        assert info.depth
        self.packing = Packing(info.depth, order, unsigned_bytes)
        self._file, self._header, self._align = file, partial(header, info, info.depth), align
        self._size = 0
        self._promised = info.frames and info.frames * info.channels * self.packing.width
        self._room = max_bytes - len(self._header(0))
        self._check(self._promised or 0)
        file.write(self._header(self._promised))

    def write(self, samples: np.ndarray) -> None:
        raw = self.packing.pack(samples)
        self._size += len(raw)
        self._check(self._size)
        self._file.write(raw.data)

    def close(self) -> None:
        if can_seek(self._file) or self._size == self._promised:
            self._file.write(bytes(-self._size % self._align))
        if can_seek(self._file):
            self._file.seek(0)
            self._file.write(self._header(self._size))

    def _check(self, size: int) -> None:
        if size > self._room:
            raise ValueError("this format ends at 4 GiB; write WAV, W64, CAF or FLAC")


def parse_raw(text: str) -> tuple[Info, Packing]:
    """Parse TYPE:RATE:CHANNELS, which describes samples that have no header."""
    found = re.fullmatch(r"(\w+):([1-9][0-9]{0,8}):([1-9][0-9]{0,3})", text.strip().lower())
    if not (found and (packing := RAW_PACKINGS.get(found[1]))):
        raise ValueError(
            f"{text!r} is not TYPE:RATE:CHANNELS, such as s16:44100:2; "
            f"the types are u8, {', '.join(_RAW_TYPES)}, with le or be after them or neither"
        )
    return Info(int(found[2]), int(found[3]), packing.depth, None, container="raw"), packing
