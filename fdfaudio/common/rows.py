"""Reshaping arrays of any shape, real or complex, to the 2-D form that kernels take."""

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import FLOATS, not_audio
from fdfaudio.common.limits import MAX_CHANNELS

_SAMPLES = FLOATS | {np.dtype(np.complex64), np.dtype(np.complex128)}
_MANY_CHANNELS = 16
ROWS_AT_ONCE = 16  # a cache line of interleaved float32


class Rows:
    """An array as `frames`, of shape (time, columns), and the way back to its own shape.

    A "row" is one signal: a channel, or one item of a batch. The result has `count` rows, of which
    row k comes from column k % columns.
    """

    def __init__(self, x: ArrayLike, axis: int | None) -> None:
        x = np.asarray(x)
        if x.dtype not in _SAMPLES:
            raise not_audio(x.dtype, ", real or complex")
        if not x.ndim:
            raise ValueError("audio must have an axis of time, and this is a single number")
        if axis is None:
            if x.ndim > 1:
                _check_orientation(x.shape)
        elif not isinstance(axis, int | np.integer) or not -x.ndim <= axis < x.ndim:
            raise ValueError(f"axis must be one of the {x.ndim} that the audio has, not {axis!r}")
        self._given, self._axis = x.shape, axis or 0
        self._hold(_time_first(x if x.flags.aligned else x.copy(), self._axis))

    def values(self, name: str, given: ArrayLike) -> np.ndarray:
        """An argument such as a delay, reshaped to (1 or frames, 1 or `count`).

        A 1-D argument runs along time. One with the audio's axes broadcasts, and may add rows.
        """
        values = np.asarray(given)
        if values.dtype.kind not in "fiu":
            raise TypeError(f"{name} must be a number or an array of them, not {given!r}")
        if values.ndim < 2:
            return values.reshape(-1, 1)
        shape = values.shape
        if len(shape) == max(len(self._given), 2):
            values = _time_first(values, self._axis)
            if self._widen(values.shape[1:]):
                if math.prod(values.shape[1:]) != 1:
                    values = np.broadcast_to(values, (len(values), *self._shape))
                return _as_columns(values)
        raise ValueError(
            f"{name} of shape {shape} does not fit audio of shape {self._given}: {self.advice}"
        )

    @property
    def advice(self) -> str:
        shape = list(self._shape or (1,))
        shape.insert(self._axis % (len(shape) + 1), 1)
        return f"one for each row has the shape {tuple(shape)}"

    def warn_if_ambiguous(self, name: str, given: ArrayLike) -> None:
        """Warn if a per-frame argument has exactly as many values as there are rows."""
        if self.count > 1 and np.shape(given) == (self.count,):
            message = f"the {self.count} values of {name} count as one for each frame"
            warnings.warn(f"{message}: {self.advice}", stacklevel=3)

    def mapped(
        self, function: Callable[[np.ndarray], np.ndarray], times: tuple[int, ...] | None = None
    ) -> np.ndarray:
        """Apply a real linear `function`, and restore the axes, with time of shape `times`."""
        if self.frames.dtype.kind == "c":
            real = function(self.frames.real)
            y = np.empty_like(real, self.frames.dtype)
            y.real, y.imag = real, function(self.frames.imag)
        else:
            y = function(self.frames)
        times = (len(y),) if times is None else times
        y = y.reshape(times + self._shape)
        if not (self._shape and (axis := self._axis % (len(self._shape) + 1))):
            return y
        return np.moveaxis(y, range(len(times)), range(axis, axis + len(times)))

    def _hold(self, x: np.ndarray) -> None:
        self._shape, self.frames = x.shape[1:], _as_columns(x)
        self.count = self.frames.shape[1]

    def _widen(self, shape: tuple[int, ...]) -> bool:
        """Broadcast the rows to `shape`. False if they do not fit it."""
        if len(shape) == 1:
            if shape[0] in (1, self.count):
                return True
            if fits := 0 < self.count < shape[0] and shape[0] % self.count == 0:
                self._shape, self.count = shape, shape[0]
            return fits
        try:
            both = np.broadcast_shapes(shape, self._shape)
        except ValueError:
            return False
        x = self.frames.reshape(len(self.frames), *self._shape)
        self._hold(np.broadcast_to(x, (len(x), *both)))
        return True


def groups(count: int) -> Iterator[slice]:
    """Slices of a few rows each, so that working memory does not grow with a batch."""
    return (slice(n, min(n + ROWS_AT_ONCE, count)) for n in range(0, count, ROWS_AT_ONCE))


def empty_rows(like: np.ndarray, frames: int, count: int) -> np.ndarray:
    """An empty (frames, count) array, interleaved or planar as `like` is."""
    is_planar = like.shape[1] > 1 and abs(like.strides[0]) < abs(like.strides[1])
    return np.empty((frames, count), like.dtype, "F" if is_planar else "C")


def _time_first(x: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(x, axis, 0) if axis % x.ndim else x


def _as_columns(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), math.prod(x.shape[1:]))


def _check_orientation(shape: tuple[int, ...]) -> None:
    if (channels := math.prod(shape[1:])) > max(shape[0], _MANY_CHANNELS):
        message = (
            f"audio of shape {shape} has {channels} channels of {shape[0]} frames; "
            "if time runs along its rows, pass axis=-1, and if not, axis=0"
        )
        if channels > MAX_CHANNELS:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)
