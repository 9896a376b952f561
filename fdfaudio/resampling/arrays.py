"""Resampling whole arrays. There is silence before and after each, and time runs along `axis`."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import along_time, as_given
from fdfaudio.resampling.courses import Steady, Varying
from fdfaudio.resampling.pipeline import Stream
from fdfaudio.resampling.ratios import checked_speed, checked_step
from fdfaudio.resampling.readers import LEAD, second_stage
from fdfkernels.dsp.resampling import doubling, reading
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.ring_buffer import ring_length

_MARGIN = 64  # frames on either side of a position that the transparent filter reads
_STRETCH = 1 << 20  # frames of x that `sample_at` doubles at once


def resample(
    x: ArrayLike, input_rate: float, output_rate: float, *, axis: int | None = None
) -> np.ndarray:
    """x at another sample rate: y[k] is x at the time k / output_rate, for as long as x lasts."""
    return _played(along_time(x, axis), Steady(checked_step(input_rate, output_rate)), axis)


def varispeed(x: ArrayLike, speed: ArrayLike | Fraction, *, axis: int | None = None) -> np.ndarray:
    """x played faster or slower, like a tape: y[k] is x at speed[0] + ... + speed[k - 1].

    `speed` is a number from 0.25 to 4, or one for each frame of output, of which the last holds.
    """
    x, speeds = along_time(x, axis), np.asarray(speed)
    if speeds.ndim == 0:
        return _played(x, Steady(checked_speed(speeds.item())), axis)
    if speeds.ndim != 1 or not speeds.size or speeds.dtype.kind not in "fiu":
        raise ValueError(
            f"speed must be a number or a row of them, not {speeds.dtype} of shape {speeds.shape}"
        )
    slowest, fastest = (checked_speed(extreme.item()) for extreme in (speeds.min(), speeds.max()))

    def between(first: int, stop: int) -> np.ndarray:
        given = speeds[first:stop]
        return np.append(given, np.full(stop - first - len(given), speeds[-1]))

    course = Steady(fastest) if slowest == fastest else Varying(between, float(fastest), LEAD)
    return _played(x, course, axis)


def _played(x: np.ndarray, course: Steady | Varying, axis: int | None) -> np.ndarray:
    frames = x if x.ndim == 2 else x[:, None]
    if not frames.shape[1]:
        raise ValueError(f"audio of shape {x.shape} has no channels")
    y = Stream(frames.shape[1], course).feed(frames, is_last=True)
    return as_given(y if x.ndim == 2 else y[:, 0], axis)


def sample_at(x: ArrayLike, positions: ArrayLike, *, axis: int | None = None) -> np.ndarray:
    """x between its samples, at any positions in any order, through the transparent filter.

    The result has the shape of `positions`, and then the channels. Whole positions give the samples
    themselves. Nothing is filtered out, so positions that lie far apart alias: see `varispeed`.
    """
    x, given = along_time(x, axis), np.asarray(positions)
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise ValueError("positions must be finite numbers of samples")
    frames = x if x.ndim == 2 else x[:, None]
    places = np.clip(given.ravel().astype(np.float64), -_MARGIN, len(x) + _MARGIN)
    y = np.empty((len(places), frames.shape[1]), x.dtype)
    if y.size and np.ptp(places) < _STRETCH:
        _sample_stretch(frames, places, y)
    elif y.size:
        stretches = (places // _STRETCH).astype(np.int32)
        order = np.argsort(stretches, kind="stable")
        for some in np.split(order, np.flatnonzero(np.diff(stretches[order])) + 1):
            y[some] = _sample_stretch(frames, places[some], np.empty_like(y[: len(some)]))
    y = y.reshape(given.shape + x.shape[1:])
    return np.moveaxis(y, -1, 0) if x.ndim == 2 and axis in (1, -1) else y


def _sample_stretch(x: np.ndarray, places: np.ndarray, y: np.ndarray) -> np.ndarray:
    first, stop = math.floor(places.min()) - _MARGIN, math.ceil(places.max()) + _MARGIN
    samples, halves = np.zeros((2, x.shape[1], ring_length(stop - first)), x.dtype)
    filter, course = second_stage(x.dtype), ((places - first)[:, None], np.ones(1))
    take, heard = compiled(doubling.take, x.dtype), x[max(first, 0) : stop]
    take(samples, max(first, 0), heard)
    # The last vector's spare lanes repeated the last frame.
    take(samples, max(first, 0) + len(heard), np.zeros((1, x.shape[1]), x.dtype))
    compiled(doubling.double_transparently, x.dtype)(samples, halves, first, stop, filter)
    compiled(reading.read_along, x.dtype)(samples, halves, first, course, filter, y)
    return y
