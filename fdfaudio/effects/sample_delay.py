"""A fixed fractional delay for each side, as a processor."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fdfaudio.common.limits import MAX_TAPS
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.engine import Engine
from fdfaudio.core.parameters import Choice, Number, Parameter, Switch
from fdfaudio.core.processor import Processor
from fdfaudio.core.units import SPEED_OF_SOUND_M_S
from fdfaudio.filters import FilterLike, TwoStageTable

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

_MOST_MS, _MOST_SAMPLES, _MOST_FINE, _MOST_M = 50, 2400, 10, 17
_LONGEST_S = 2 * _MOST_MS / 1000 + _MOST_M / SPEED_OF_SOUND_M_S  # the lookahead included
_LONGEST = _MOST_SAMPLES + _MOST_FINE


@dataclass
class Samples(Number):
    """A number of samples."""

    unit = "smp"


def _side(group: str) -> list[Parameter]:
    parameters = (
        Samples(
            "A delay in samples. A side's four delays add up.", 0.0, -_MOST_SAMPLES, _MOST_SAMPLES
        ),
        Samples("The last few samples, for tuning by ear.", 0.0, -_MOST_FINE, _MOST_FINE),
        Number("A delay in milliseconds.", 0.0, -_MOST_MS, _MOST_MS),
        Number("A delay as the distance that sound travels in it.", 0.0, -_MOST_M, _MOST_M),
        Switch("Invert the polarity."),
    )
    main = parameters[1]
    return [each if each is main else replace(each, group=group) for each in parameters]


class _DelayEngine(Engine):
    def make_kernel(self, sample: type, whole: bool = False) -> "Kernel":
        from fdfkernels.processors.delay_reads import delay_reads

        return delay_reads(sample)

    def constants(self) -> bytes:
        return np.array([_LONGEST_S, _LONGEST, SPEED_OF_SOUND_M_S]).tobytes()

    def state_layout(self) -> np.dtype:
        from fdfkernels.processors.delay_reads import READ

        return np.dtype(
            [("sample_rate", np.float64), ("reads", READ, (2 * self.processor.channels,))]
        )


@pickled_as("fdfaudio.Delay")
class Delay(Processor):
    """Lines up microphones, to a fraction of a sample, earlier or later.

    Beyond two channels, the odd ones count as left and the even ones as right.
    """

    category = "tool"
    has_latency = True
    default_filter = "transparent"

    left_samples, left_fine, left_time_ms, left_distance_m, left_invert = _side("Left")
    right_samples, right_fine, right_time_ms, right_distance_m, right_invert = _side("Right")
    lookahead = Choice(
        "How far a delay may go below zero. The host is told of it as latency.",
        f"{_MOST_MS} ms",
        {"off": 0, "5 ms": 5, f"{_MOST_MS} ms": _MOST_MS},
        group="Latency",
    )
    bypass = Switch("Pass the input through, with the same latency.", group="Latency")

    def __init__(
        self,
        sample_rate: float,
        channels: int = 2,
        *,
        filter: FilterLike | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(sample_rate, channels, filter=filter, **settings)
        if not isinstance(self.filter, TwoStageTable):
            raise ValueError(f"Delay needs a filter in two stages, like transparent, not {filter}")

    @property
    def longest_tail(self) -> tuple[float, float]:
        return _LONGEST_S, _LONGEST + MAX_TAPS

    def _make_engine(self) -> Engine:
        return _DelayEngine(self)
