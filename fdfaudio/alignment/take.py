"""A recording as the estimators see it: one channel, of any length, read at any place."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cached_property, reduce
from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fdfaudio.alignment.diagnostics import NoMatchError
from fdfaudio.alignment.numerics import rfft
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.warp import warped
from fdfaudio.common.blocks import as_audio

HOP = 512  # frames from one row of a contour to the next

_BLOCK = 2**17
_IN_MEMORY = 2**25  # bytes, beyond which a store moves to a temporary file
_JUDGED = 2**13  # frames of a block that its power is taken from
_CANCELLED = 0.01  # the mean's power, as a share of the channels' own

_DECIMATION, _WINDOW = 4, 4 * HOP
_BAND_EDGES = np.unique(np.geomspace(4, _WINDOW // _DECIMATION // 2, 26).astype(int))
_RISE_ROWS = 2  # that a rise in level is measured over
_QUIETEST = 1e-9  # the power of a band that counts as silence, at unit peak


class Store:
    """Rows of float32 that are appended, then read in any order. There are zeros around them."""

    def __init__(self, file: SpooledTemporaryFile[bytes], *row_shape: int) -> None:
        self.span = Span(0, 0)
        self._file, self._row_shape = file, row_shape

    def append(self, rows: np.ndarray) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(np.ascontiguousarray(rows, np.float32).data)
        self.span = Span(0, self.span.stop + len(rows))

    def read(self, span: Span) -> np.ndarray:
        rows = np.zeros((span.length, *self._row_shape), np.float32)
        if (held := span.within(self.span)).length:
            self._file.seek(held.start * rows.strides[0])
            self._file.readinto(rows[slice(*held.moved(-span.start))].data)
        return rows


class Take:
    """The mean of a recording's channels or, if they cancel, one of them.

    `blocks()` gives the recording as (frames, channels) from its start, and may be called twice.
    A long take waits in a temporary file in `folder`.
    """

    def __init__(
        self,
        blocks: Callable[[], Iterable[np.ndarray]],
        name: str,
        rate: float | None = None,
        folder: str | None = None,
    ) -> None:
        self.rate = rate
        self._folder, self._files = folder, ExitStack()
        try:
            mean_power, powers = self._load(blocks(), None)
            if mean_power < _CANCELLED * powers.mean():
                self.close()
                self._load(blocks(), int(np.argmax(powers >= powers.max() / 4)))
            if not self._peak:
                raise NoMatchError(f"{name} is silent")
        except BaseException:
            self.close()
            raise
        self.span = self._samples.span

    @classmethod
    def of(cls, audio: ArrayLike, name: str) -> Self:
        audio = as_audio(audio)
        frames = audio if audio.ndim == 2 else audio[:, None]
        starts = range(0, len(frames) if frames.size else 0, _BLOCK)
        return cls(lambda: (frames[start : start + _BLOCK] for start in starts), name)

    def read(self, span: Span) -> np.ndarray:
        """Without DC and at unit peak, with silence before and after the take."""
        samples = self._samples.read(span)
        samples[slice(*self.span.moved(-span.start).within(Span(0, span.length)))] -= self._mean
        samples /= self._peak
        return samples

    def along(self, path: Path, span: Span) -> np.ndarray:
        """What belongs to these frames of the reference."""
        return warped(self.read, path, span)

    def covering(self, path: Path) -> Span:
        """The frames of the reference that this take has something for."""
        return Span(*(round(path.arrival(end)) for end in self.span))

    @cached_property
    def contour(self) -> Store:
        """How the level of each band rises and falls: a row of unit length for every HOP frames.

        It survives a room, another microphone and a drift that would smear the waveform.
        """
        contour = self._new_store(len(_BAND_EDGES) - 1)
        for span in Span(0, self.span.stop // HOP * HOP).pieces(_BLOCK):
            if span.length:
                contour.append(self.contour_of(span))
        return contour

    def contour_of(self, span: Span) -> np.ndarray:
        """A part of the contour, which may start between its rows."""
        around = _WINDOW // 2 + _RISE_ROWS * HOP // 2
        return _rises(self.read(Span(span.start, span.stop - HOP).widened(around)))

    def close(self) -> None:
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _new_store(self, *row_shape: int) -> Store:
        file = self._files.enter_context(SpooledTemporaryFile(_IN_MEMORY, dir=self._folder))  # noqa: SIM115
        return Store(file, *row_shape)

    def _load(self, blocks: Iterable[np.ndarray], channel: int | None) -> tuple[float, np.ndarray]:
        """Store one channel or the mean. Return the power of that, and of every channel."""
        self._samples = self._new_store()
        low, high, total, power, powers = np.inf, -np.inf, 0.0, 0.0, np.zeros(1)
        for block in filter(len, blocks):
            if not np.isfinite(block).all():
                block = np.nan_to_num(block, posinf=0, neginf=0)
            mono = (
                reduce(np.add, block.T) / block.shape[1] if channel is None else block[:, channel]
            )
            self._samples.append(mono)
            low, high = min(low, mono.min()), max(high, mono.max())
            some = slice(None, None, 1 + len(block) // _JUDGED)
            total, power = total + float(mono.sum()), power + float(mono[some].var())
            powers = powers + np.ascontiguousarray(block[some].T).var(axis=1)
        self._mean = total / max(1, self._samples.span.stop)
        self._peak = float(max(high - self._mean, self._mean - low)) if high > low else 0.0
        return power, powers


def _rises(samples: np.ndarray) -> np.ndarray:
    slow = sum(samples[k::_DECIMATION] for k in range(_DECIMATION))
    size = _WINDOW // _DECIMATION
    windows = sliding_window_view(slow, size)[:: HOP // _DECIMATION]
    power = np.abs(rfft(windows * np.hanning(size).astype(np.float32))) ** 2
    level = np.log(np.add.reduceat(power, _BAND_EDGES, axis=1)[:, :-1] + _QUIETEST)
    rises = np.tanh(level[_RISE_ROWS:] - level[:-_RISE_ROWS])
    return rises / (np.linalg.norm(rises, axis=1, keepdims=True) + 1e-3)
