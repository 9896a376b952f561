"""Delaying or advancing a file, by a constant time or along a curve."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from fdfaudio.common.limits import MAX_DELAY, checked
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.units import Duration, parse_duration
from fdfaudio.files.curve import Curve
from fdfaudio.files.file_processor import FileProcessor
from fdfaudio.filters import FilterLike, resolve_filter

_BLOCK = 1 << 16
_INSTANT = 0.01  # frames: a leg of a curve that is shorter is a jump

Time = float | str | Duration


@pickled_as("fdfaudio.files.Shift")
class Shift(FileProcessor):
    """A processor for `files.process` that delays a file, as `fdfaudio.delay` does an array.

    `sample_rate` (Hz) and `channels` are the input's. `delay` is a number of samples, a text such
    as "3ms" or "34cm", a list of those with one for each channel, or a `Curve`. A negative delay
    advances. `filter` is the interpolation filter. `invert` flips the polarity of all channels, or
    is a list with a flag for each. `outputs` is a number of channels to make from a mono file.
    """

    wants_float64 = True
    _outputs = 0  # the default for an old pickle that lacks it
    _past: np.ndarray | None = None  # a ring of the input, if the curve is steep enough to alias

    def __init__(
        self,
        sample_rate: float,
        channels: int,
        delay: Time | Sequence[Time] | Curve,
        filter: FilterLike = "transparent",
        invert: bool | Sequence[bool] = False,
        outputs: int | None = None,
    ) -> None:
        curve = delay if isinstance(delay, Curve) else _constant_curve(delay)
        self._frames, self._delays = curve.in_samples(sample_rate)
        self._outputs = outputs or channels
        if self._outputs != channels and channels > 1:
            raise ValueError(
                f"only mono audio can become {outputs} channels, and this has {channels}"
            )
        for what, count in (("delays", len(self._delays)), ("polarities", np.size(invert))):
            if count not in (1, self._outputs):
                hint = f"; outputs={count} makes them from mono" if channels == 1 else ""
                given = f"there are {what} for {count} channels"
                raise ValueError(f"{given}, but the audio has {self._outputs}{hint}")
        shortest = checked("the delay", self._delays.min(), -MAX_DELAY, MAX_DELAY, "samples")
        longest = checked("the delay", self._delays.max(), -MAX_DELAY, MAX_DELAY, "samples")
        filter = resolve_filter(filter)
        self._invert, self._line, self.lead = invert, None, 0
        if shortest == longest == round(shortest) <= 0:
            self.lead = -round(shortest)  # dropping frames takes no filter
        else:
            from fdfaudio.core.delay_line import DelayLine
            from fdfaudio.resampling.antialiasing import MAX_UNFILTERED_SPEED, reach_at_speed
            from fdfaudio.resampling.shift import look_ahead

            self.lead = look_ahead(shortest, filter)
            self._fastest = _fastest(self._frames, self._delays)
            if self._fastest > MAX_UNFILTERED_SPEED:
                reach = reach_at_speed(self._fastest, filter) + 2
                self.lead = max(self.lead, reach - math.floor(shortest))
                self._past = np.zeros((math.ceil(longest) + self.lead + reach + _BLOCK, channels))
            self._line = DelayLine(longest + self.lead, channels, filter, outputs)
        self._position = -self.lead

    @property
    def only_copies(self) -> bool:
        return self._line is None

    def process(self, x: np.ndarray) -> np.ndarray:
        if self._line:
            start, self._position = self._position, self._position + len(x)
            y = self._line.process(x, self._delays_at(start, self._position) + self.lead)
            for n in range(0, len(x), _BLOCK) if self._past is not None else ():
                self._remove_aliases(x[n : n + _BLOCK], start + n, y[n : n + _BLOCK])
        else:
            y = x if x.shape[1] >= self._outputs else np.repeat(x, self._outputs, axis=1)
        return np.where(self._invert, -y, y) if np.any(self._invert) else y

    def arrivals(self, frame: int) -> list[float]:
        """When a frame of the input is last heard in the output, for each channel's delay."""
        return [_arrival(frame, self._frames, delays) for delays in self._delays]

    def _delays_at(self, start: int, stop: int) -> np.ndarray:
        if len(self._frames) == 1:
            return self._delays.T
        frames = np.arange(start, stop, dtype=np.float64)
        return np.column_stack([np.interp(frames, self._frames, row) for row in self._delays])

    def _remove_aliases(self, x: np.ndarray, start: int, y: np.ndarray) -> None:
        """y holds the output's frames from `start` on, and x the input's from `lead` later."""
        from fdfaudio.resampling.antialiasing import RUN, band_limited, fast_frames

        past, line = self._past, self._line
        assert line and past is not None
        past[(start + self.lead + np.arange(len(x))) % len(past)] = x.reshape(len(x), -1)
        y = y.reshape(len(y), -1)
        for k, delays in enumerate(self._delays_at(start - RUN, start + len(x) + RUN).T):
            frames, speeds = fast_frames(delays)
            if len(frames):
                outputs = slice(None) if len(self._delays) == 1 else slice(k, k + 1)
                source = partial(_read_ring, past if past.shape[1] == 1 else past[:, outputs])
                places, plain = start + frames - delays[RUN + frames], y[frames, outputs]
                speeds = np.minimum(speeds, self._fastest)  # which is as far as the ring reaches
                y[frames, outputs] = band_limited(source, places, speeds, line.filter, plain)


def _read_ring(ring: np.ndarray, start: int, stop: int) -> np.ndarray:
    return ring[np.arange(start, stop) % len(ring)]


def _fastest(frames: np.ndarray, delays: np.ndarray) -> float:
    """The highest speed, forwards or backwards, at which a curve plays its input."""
    lengths = np.diff(frames)
    lasts = lengths > _INSTANT
    return float(abs(1 - np.diff(delays)[:, lasts] / lengths[lasts]).max(initial=1))


def _constant_curve(delay: Time | Sequence[Time]) -> Curve:
    is_one = isinstance(delay, Duration) or np.isscalar(delay)
    times: Sequence[Time] = [delay] if is_one else delay  # type: ignore[assignment, list-item]
    return Curve([Duration(0, in_samples=True)], [[_duration(time)] for time in times])


def _duration(time: Time) -> Duration:
    if isinstance(time, str):
        return parse_duration(time)
    return time if isinstance(time, Duration) else Duration(float(time), in_samples=True)


def _arrival(frame: int, frames: np.ndarray, delays: np.ndarray) -> float:
    sources = frames - delays  # which input frame is heard at each point of the curve
    reached = np.flatnonzero(sources <= frame)
    if not len(reached):
        return frame + delays[0]
    last_leg = slice(reached[-1], reached[-1] + 2)
    return frame + float(np.interp(frame, sources[last_leg], delays[last_leg]))
