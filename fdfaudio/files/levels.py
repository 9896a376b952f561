"""What it takes to set the level of a whole output: its peak, and a place for it to wait."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fdfaudio.files.info import Decoder

SAFE_PEAK = 0.4  # no lossy codec overshoots by the 8 dB that lie above this
_CODEC_MARGIN_DB = 0.05
_BLOCK_SAMPLES = 2**17


class Spool:
    """Blocks that wait in a temporary file. Give it the target's folder: /tmp is often memory."""

    def __init__(self, folder: Path | None) -> None:
        self._file, self._count = tempfile.TemporaryFile(dir=folder), 0  # noqa: SIM115

    def extend(self, blocks: Iterable[np.ndarray]) -> None:
        for block in blocks:
            self._file.write(f"{block.dtype.char} {len(block)} {block.shape[1]}\n".encode())
            self._file.write(np.ascontiguousarray(block).data)
            self._count += 1

    def __iter__(self) -> Iterator[np.ndarray]:
        self._file.seek(0)
        for _ in range(self._count):
            kind, frames, channels = self._file.readline().decode().split()
            block = np.empty((int(frames), int(channels)), kind)
            self._file.readinto(block.data)
            yield block

    def close(self) -> None:
        self._file.close()


def peak_of(samples: np.ndarray) -> float:
    """NaN or infinity, if there is such a sample."""
    return float(np.maximum(-samples.min(initial=0), samples.max(initial=0)))


def decoded(decoder: Decoder) -> Iterator[np.ndarray]:
    dtype = decoder.info.depth.dtype if decoder.info.depth else np.float32
    while len(block := decoder.read(_BLOCK_SAMPLES // decoder.info.channels, dtype)):
        yield block


def trim_for(decoded_peak: float, attempt: int) -> float:
    """The gain that takes a codec's overshoot off. It overshoots anew at each level, so the margin
    grows with the attempts."""
    if decoded_peak <= 1:
        return 1.0
    return float(10 ** (-_CODEC_MARGIN_DB * 2**attempt / 20) / decoded_peak)


def in_db(ratio: float) -> str:
    return f"{max(abs(20 * math.log10(ratio)), 0.01):.2f} dB"


def lowered_by(gain: float) -> str:
    return f"the level is lowered by {in_db(gain)}, so that it does not clip"
