"""A recording as the estimators read it: mono, of any length, with random access."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cached_property, reduce
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fdfaudio.alignment.diagnostics import NoMatchError
from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.spectra import rfft
from fdfaudio.common.blocks import as_audio
from fdfaudio.common.limits import MAX_CHANNELS, MAX_TAPS
from fdfaudio.filters import FilterLike, resolve_filter

FILTER = "transparent"
HOP = 512  # frames between the rows of an onset envelope: a few to a syllable's attack
BLOCK = 2**17  # frames that are worked on at once, within a core's cache

_IN_MEMORY = 2**25  # bytes, or three minutes, beyond which a store moves to a temporary file
_CANCELLED = 0.01  # channels cancel if their mean has less than this share of their power
_TWO_LEVELS = 1.15  # a ratio of moments: a square wave has 1, a sine 1.08, noise 1.27
_DECIMATION, _WINDOW = 4, 4 * HOP  # an envelope ends at 5 kHz, which every codec keeps
_BAND_EDGES = np.unique(np.geomspace(4, _WINDOW // _DECIMATION // 2, 26).astype(int))  # 1/4 octave
QUIETEST = 1e-9  # the power that counts as silence, at unit peak: that of 16-bit dither


class Store:
    """Rows of float32 in a temporary file. Reading beyond either end gives zeros."""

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


class Take(ExitStack):
    """The mean of a recording's channels, less any time code; or one of them, if they cancel.

    Each call of `blocks()` must give the recording from its start, as (frames, channels). A long
    take is held in a temporary file in `folder` until it is closed. Frames before `start` are
    ignored.
    """

    def __init__(
        self,
        blocks: Callable[[], Iterable[np.ndarray]],
        name: str,
        rate: float | None = None,
        folder: str | None = None,
        start: int = 0,
    ) -> None:
        super().__init__()
        self.rate, self.notes, self._start, self._folder = rate, list[str](), start, folder
        try:
            mean_power, moments = self._load(blocks(), None)
            if not (is_usable := _usable_channels(moments)).all():
                self.notes.append(
                    f"channel {' and '.join(map(str, 1 + np.flatnonzero(~is_usable)))} of {name} "
                    "holds time code or a steady tone, and is left out of the comparison"
                )
                mean_power, moments = self._load(blocks(), np.flatnonzero(is_usable))
            if mean_power < _CANCELLED * (powers := moments[1]).mean():
                loud = np.argmax(powers >= powers.max() / 4)
                self._load(blocks(), np.flatnonzero(is_usable)[[loud]])
            if not self._peak:
                raise NoMatchError(f"{name} is silent")
        except BaseException:
            self.close()
            raise
        self.span = Span(start, self._samples.span.stop)

    @classmethod
    def of(cls, audio: ArrayLike, name: str) -> Self:
        audio = as_audio(audio)
        frames = audio if audio.ndim == 2 else audio[:, None]
        if len(frames) and frames.shape[1] > max(len(frames), MAX_CHANNELS // 4):
            raise ValueError(
                f"{name} has shape {frames.shape}, and must be (frames, channels): transpose it"
            )
        starts = range(0, len(frames) if frames.size else 0, BLOCK)
        return cls(lambda: (frames[start : start + BLOCK] for start in starts), name)

    def read(self, span: Span) -> np.ndarray:
        """These frames, without DC and at unit peak, with silence before and after the take."""
        samples = self._samples.read(span)
        samples[slice(*self.span.moved(-span.start).within(Span(0, span.length)))] -= self._mean
        samples /= self._peak
        return samples

    def along(self, path: Path, span: Span) -> np.ndarray:
        """The take, resampled along a delay path onto these frames of the reference."""
        return warped(self.read, path, span)

    def covering(self, path: Path) -> Span:
        """The frames of the reference that this take covers, given a delay path."""
        return Span(*(round(path.arrival(end)) for end in self.span))

    @cached_property
    def envelope(self) -> Store:
        """The onset envelope: each band's change of log level, as a unit vector every HOP frames.

        It survives a room, another microphone, and a drift that would smear the waveform.
        """
        envelope = self._new_store(len(_BAND_EDGES) - 1)
        for span in Span(0, self.span.stop // HOP * HOP).pieces(BLOCK):
            if span.length:
                around = Span(span.start, span.stop - HOP).widened(_WINDOW // 2 + HOP)
                envelope.append(_spectral_flux(self.read(around)))
        return envelope

    def _new_store(self, *row_shape: int) -> Store:
        file = self.enter_context(SpooledTemporaryFile(_IN_MEMORY, dir=self._folder))  # noqa: SIM115
        return Store(file, *row_shape)

    def _load(
        self, blocks: Iterable[np.ndarray], channels: np.ndarray | None
    ) -> tuple[float, np.ndarray]:
        """Store the mean of these channels. Return its power, and three moments of each of them."""
        self.close()
        self._samples = self._new_store()
        low, high, total, power, moments = np.inf, -np.inf, 0.0, 0.0, np.zeros((3, 1))
        for block in blocks:
            if early := max(0, self._start - self._samples.span.stop):
                self._samples.append(np.zeros(min(early, len(block))))
            if not len(block := block[early:] if channels is None else block[early:, channels]):
                continue
            if not np.isfinite(block).all():
                block = np.nan_to_num(block, posinf=0, neginf=0)
            self._samples.append(mono := reduce(np.add, block.T) / block.shape[1])
            low, high = min(low, mono.min()), max(high, mono.max())
            some = slice(None, None, 1 + len(block) // (16 * HOP))  # a subsample will do
            total, power = total + float(mono.sum()), power + float(mono[some].var())
            rows = np.ascontiguousarray(block[some].T, np.float64)
            sizes = np.abs(rows - rows.mean(axis=1, keepdims=True))
            moments = moments + np.mean([sizes, squares := sizes**2, squares * sizes], axis=2)
        self._mean = total / max(1, self._samples.span.stop - self._start)
        self._peak = float(max(high - self._mean, self._mean - low)) if high > low else 0.0
        return power, moments


def warped(
    read: Callable[[Span], np.ndarray], path: Path, span: Span, filter: FilterLike = FILTER
) -> np.ndarray:
    """Resample a recording onto this span of the reference. `read` returns any span of it."""
    from fdfaudio.resampling.shift import delayed

    is_whole = path.is_straight and not path.drift and path.offsets[0].is_integer()
    if is_whole or not span.length:
        return read(span.moved(path.offsets[0]))
    cuts = [math.ceil(frame) for frame, _ in path.jumps if span.start < frame < span.stop]
    runs = []
    for start, stop in pairwise(sorted({*span, *cuts})):
        offsets = path.at(np.arange(start, stop, dtype=np.float64))
        whole = math.floor(offsets.min())
        margin = math.ceil(offsets.max()) - whole + MAX_TAPS
        piece = read(Span(start - margin, stop + margin).moved(whole))
        columns, delays = piece.reshape(len(piece), -1), np.pad(whole - offsets, margin)[:, None]
        heard = delayed(columns, delays, columns.shape[1], resolve_filter(filter), "zeros")
        runs.append(heard.reshape(piece.shape)[margin:-margin])
    return np.concatenate(runs)


def _usable_channels(moments: np.ndarray) -> np.ndarray:
    """The channels to compare: not time code or a line-up tone, if another has sound.

    Those have a constant magnitude, whose first three moments are in geometric progression, even
    with silence around them.
    """
    first, power, third = moments
    is_alive = power > QUIETEST * power.max()
    is_code = is_alive & (first * third < _TWO_LEVELS * power**2)
    return ~is_code if (is_alive & ~is_code).any() else np.ones_like(is_code)


def _spectral_flux(samples: np.ndarray) -> np.ndarray:
    slow = reduce(np.add, samples.reshape(-1, _DECIMATION).T)
    size = _WINDOW // _DECIMATION
    windows = sliding_window_view(slow, size)[:: HOP // _DECIMATION]
    power = np.abs(rfft(windows * np.hanning(size).astype(np.float32))) ** 2
    level = np.log(np.add.reduceat(power, _BAND_EDGES, axis=1)[:, :-1] + QUIETEST)
    rises = np.tanh(level[2:] - level[:-2])  # from the row before to the one after
    return rises / (np.linalg.norm(rises, axis=1, keepdims=True) + 1e-3)
