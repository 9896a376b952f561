"""The controls of the Delay plugin, which is a `DelayLine` with knobs."""

from dataclasses import dataclass
from typing import Any

from fdfaudio.common.units import SPEED_OF_SOUND_M_S, parse_quantity
from fdfaudio.parameters import Choice, Controllable, Number, Switch

_MOST_MS, _MOST_SAMPLES, _MOST_FINE, _MOST_M = 50, 2400, 10, 17
_LONGEST_S = 2 * _MOST_MS / 1000 + _MOST_M / SPEED_OF_SOUND_M_S  # the lookahead included
LIMITS = (_LONGEST_S, _MOST_SAMPLES + _MOST_FINE, SPEED_OF_SOUND_M_S)


@dataclass
class Samples(Number):
    @property
    def unit(self) -> str:
        return "smp"

    def parse(self, text: str, sample_rate: float) -> Any:
        return parse_quantity(text, dict.fromkeys(("smp", "sample", "samples"), 1.0))


def _side() -> tuple[Samples, Samples, Number, Number, Switch]:
    return (
        Samples(
            "A delay in samples. A side's four delays add up.", 0.0, -_MOST_SAMPLES, _MOST_SAMPLES
        ),
        Samples("The last few samples, for tuning by ear.", 0.0, -_MOST_FINE, _MOST_FINE),
        Number("A delay in milliseconds.", 0.0, -_MOST_MS, _MOST_MS),
        Number("A delay as the distance that sound travels in it.", 0.0, -_MOST_M, _MOST_M),
        Switch("Invert the polarity."),
    )


class Delay(Controllable):
    """Lines up microphones, to a fraction of a sample, earlier or later."""

    left_samples, left_fine, left_time_ms, left_distance_m, left_invert = _side()
    right_samples, right_fine, right_time_ms, right_distance_m, right_invert = _side()
    lookahead = Choice(
        "How far a delay may go below zero. The host is told of it as latency.",
        f"{_MOST_MS} ms",
        {"off": 0, "5 ms": 5, f"{_MOST_MS} ms": _MOST_MS},
    )
    bypass = Switch("Pass the input through, with the same latency.")
