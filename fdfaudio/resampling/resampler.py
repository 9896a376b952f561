"""The streaming resampler."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_frames
from fdfaudio.common.limits import FASTEST, MAX_CHANNELS, checked_count
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.filters import FilterLike
from fdfaudio.resampling.pipeline import Stream
from fdfaudio.resampling.quality import quality_of
from fdfaudio.resampling.time_maps import Steady, checked_speed, checked_step

_FORMAT = 1


class Resampler:
    """Converts a stream to another rate, in constant memory, at a speed that may change.

    The blocks that `process` returns, and then `flush`, join into exactly what `resample` gives.
    With `low_latency` it waits for no whole block, and is slower. One thread at a time may use it.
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
        course, fastest = Steady(self._step), FASTEST * float(self._step)
        self._stream = Stream(
            channels, course, quality_of(filter), low_latency=low_latency, fastest=fastest
        )
        self._nothing = np.empty((0, channels) if channels > 1 else 0, np.float32)

    @property
    def input_rate(self) -> float:
        return self._rates[0]

    @property
    def output_rate(self) -> float:
        return self._rates[1]

    @property
    def channels(self) -> int:
        return self._stream.channels

    @property
    def latency_frames(self) -> int:
        """The most input frames that must follow a moment before its output is returned.

        It is a wait and not a shift: the output has no offset in time.
        """
        return self._stream.latency

    @property
    def speed(self) -> float:
        """How fast the input is played, from 0.25 to 4. A change holds from the next output on."""
        return float(self._speed)

    @speed.setter
    def speed(self, speed: float) -> None:
        exact, stream = checked_speed(speed), self._stream
        if exact != self._speed:
            assert isinstance(stream.course, Steady)
            self._speed = exact
            stream.course = Steady(self._step * exact, stream.made, stream.course.at(stream.made))

    def process(self, x: ArrayLike) -> np.ndarray:
        """Take the next block, and return the output that is complete by now, if any."""
        x = np.asarray(x)
        y = self._stream.feed(as_frames(x, self.channels))
        self._nothing = np.empty_like(x[:0])
        return y if x.ndim == 2 else y[:, 0]

    def flush(self) -> np.ndarray:
        """End the input, and return the rest of the output. A new stream may then begin."""
        y = self._stream.feed(as_frames(self._nothing, self.channels), is_last=True)
        self.reset()
        return y if self._nothing.ndim == 2 else y[:, 0]

    def reset(self) -> None:
        """Forget all past input, and keep the speed."""
        self._stream.history.clear()
        self._stream.made, self._stream.course = 0, Steady(self._step * self._speed)

    def __getstate__(self) -> Stored:
        stored = {"format": _FORMAT, "rates": self._rates, "speed": self._speed}
        return stored | {"nothing": self._nothing, "stream": self._stream.__getstate__()}

    def __setstate__(self, stored: Stored) -> None:
        check_format("Resampler", stored, _FORMAT)
        self._rates, self._speed, self._nothing = (
            stored["rates"],
            stored["speed"],
            stored["nothing"],
        )
        self._step, self._low_latency = checked_step(*self._rates), stored["stream"]["low_latency"]
        self._stream = Stream.__new__(Stream)  # of its own, in a shallow copy too
        self._stream.__setstate__(stored["stream"])

    def __repr__(self) -> str:
        rates = ", ".join(f"{float(rate):.12g}" for rate in self._rates)
        keywords = ", low_latency=True" if self._low_latency else ""
        if (name := self._stream.quality.name) != "transparent":
            keywords += f", filter={name!r}"
        return f"Resampler({rates}, channels={self.channels}{keywords})"
