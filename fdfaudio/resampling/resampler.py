"""The streaming resampler."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_frames
from fdfaudio.common.limits import FASTEST, MAX_CHANNELS, checked_count
from fdfaudio.common.stored import Stored, check_format, pickled_as
from fdfaudio.filters import FilterLike
from fdfaudio.resampling.lowpass import quality_of
from fdfaudio.resampling.pipeline import Stream
from fdfaudio.resampling.time_maps import Steady, checked_speed, checked_step

_FORMAT = 1


@pickled_as("fdfaudio.Resampler")
class Resampler:
    """Convert a stream to another sample rate, block by block, in constant memory.

    The rates are in Hz, at most 256 times apart. `filter` is "transparent" or, for float64,
    "precise". `low_latency=True` cuts `latency_frames` from about 1,950 to 110 at 44.1 to 48 kHz,
    and is slower. The blocks from `process` and `flush` join into what `resample` returns. One
    thread at a time may use it, and it can be copied or pickled mid-stream.

    >>> resampler = Resampler(44100, 48000, channels=2)
    >>> len(resampler.process(np.zeros((44100, 2)))) + len(resampler.flush())
    48000
    """

    def __init__(
        self,
        input_rate: float,
        output_rate: float,
        channels: int = 1,
        *,
        low_latency: bool = False,
        filter: FilterLike = "transparent",
    ) -> None:
        self._step, self._speed = checked_step(input_rate, output_rate), Fraction(1)
        self._rates, self._low_latency = (input_rate, output_rate), low_latency
        channels = checked_count("channels", channels, 1, MAX_CHANNELS)
        time_map, fastest = Steady(self._step), FASTEST * float(self._step)
        self._stream = Stream(
            channels, time_map, quality_of(filter), low_latency=low_latency, fastest=fastest
        )
        self._empty_block = np.empty((0, channels) if channels > 1 else 0, np.float32)

    @property
    def input_rate(self) -> float:
        """The sample rate of the input, in Hz."""
        return self._rates[0]

    @property
    def output_rate(self) -> float:
        """The sample rate of the output, in Hz."""
        return self._rates[1]

    @property
    def channels(self) -> int:
        """The number of channels."""
        return self._stream.channels

    @property
    def latency_frames(self) -> int:
        """The most input frames that are held back. The output is not shifted in time by this."""
        return self._stream.latency

    @property
    def speed(self) -> float:
        """The playback speed, from 0.25 to 4. Setting it acts from the next output frame on."""
        return float(self._speed)

    @speed.setter
    def speed(self, speed: float) -> None:
        exact, stream = checked_speed(speed), self._stream
        if exact != self._speed:
            assert isinstance(stream.time_map, Steady)
            self._speed = exact
            position = stream.time_map.at(stream.made)
            stream.time_map = Steady(self._step * exact, stream.made, position)

    def process(self, x: ArrayLike) -> np.ndarray:
        """Take the next block, and return the output frames that are now complete, possibly none.

        `x` is float32 or float64, (frames,) or (frames, channels), and the result is likewise.
        """
        x = np.asarray(x)
        y = self._stream.feed(as_frames(x, self.channels))
        self._empty_block = np.empty_like(x[:0])
        return y if x.ndim == 2 else y[:, 0]

    def flush(self) -> np.ndarray:
        """End the input, return the remaining output frames, and reset for a new stream."""
        y = self._stream.feed(as_frames(self._empty_block, self.channels), is_last=True)
        self.reset()
        return y if self._empty_block.ndim == 2 else y[:, 0]

    def reset(self) -> None:
        """Discard all past input and pending output, and keep the speed."""
        self._stream.history.clear()
        self._stream.made, self._stream.time_map = 0, Steady(self._step * self._speed)

    def __getstate__(self) -> Stored:
        stored = {"format": _FORMAT, "rates": self._rates, "speed": self._speed}
        return stored | {"nothing": self._empty_block, "stream": self._stream.__getstate__()}

    def __setstate__(self, stored: Stored) -> None:
        check_format("Resampler", stored, _FORMAT)
        self._rates, self._speed = stored["rates"], stored["speed"]
        self._empty_block = stored["nothing"]
        self._step, self._low_latency = checked_step(*self._rates), stored["stream"]["low_latency"]
        self._stream = Stream.__new__(Stream)  # not shared, even by a shallow copy
        self._stream.__setstate__(stored["stream"])

    def __repr__(self) -> str:
        rates = ", ".join(f"{float(rate):.12g}" for rate in self._rates)
        keywords = ", low_latency=True" if self._low_latency else ""
        if (name := self._stream.quality.name) != "transparent":
            keywords += f", filter={name!r}"
        return f"Resampler({rates}, channels={self.channels}{keywords})"
