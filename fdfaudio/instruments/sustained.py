"""The instruments that sound for as long as a note is held."""

from typing import Any

import numpy as np

from fdfaudio.common.limits import checked
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.parameters import Number
from fdfaudio.instruments.engines import ModelEngine
from fdfaudio.instruments.with_body import WithBody

_LONGEST_BODY_S = 1.0  # the cost of its convolution grows with its length


def _brightness(default: float) -> Number:
    return Number("How strong the upper partials are.", default, 0, 1)


def _attack(default: float) -> Number:
    return Number("How long a note takes to swell.", default, 0.001, 5, taper=3, group="Playing")


class _SustainedEngine(ModelEngine):
    """It convolves the output with the body's response."""

    def state_layout(self) -> np.dtype:
        from fdfkernels.processors.waveguides.records import STATE_BYTES, STORED

        fields: Any = dict(STORED.fields or {})
        fields["radiated"] = np.dtype((np.uint8, (len(self.state) - STATE_BYTES,))), STATE_BYTES
        return np.dtype(fields)

    def make_kernel(self, sample: type, whole: bool = False, **additions: Any) -> Any:
        from fdfkernels.processors.waveguides.radiating_body import history_bytes, radiate

        return super().make_kernel(sample, whole, own_bytes=history_bytes, finish=radiate)

    def _body_constants(self, response: np.ndarray) -> tuple[int, bytes]:
        from fdfkernels.processors.waveguides.radiating_body import taps_of

        seconds = round(len(response) / self.processor.sample_rate, 2)
        what = f"the length of a {type(self.processor).__name__}'s body"
        checked(what, seconds, 0, _LONGEST_BODY_S, "s")
        return len(taps := taps_of(response)), taps.tobytes()


@pickled_as("fdfaudio.instruments.BowedString")
class BowedString(WithBody):
    """A bowed string."""

    model = _short_name = "bowed"
    _model_engine = _SustainedEngine
    sustains = True
    compass_hz = (40.0, 1800.0)
    shortest_period = 24

    pressure = Number("How hard the bow presses.", 0.5, 0, 1)
    position = Number("Where the string is bowed, as a share of its length.", 0.12, 0.08, 0.16)
    brightness = _brightness(0.5)
    noise = Number("How rough the bow's hair is.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.08)


@pickled_as("fdfaudio.instruments.ReedPipe")
class ReedPipe(WithBody):
    """A reed on a cylindrical pipe, like a clarinet."""

    model = _short_name = "reed"
    _model_engine = _SustainedEngine
    sustains = True
    compass_hz = (50.0, 1800.0)
    shortest_period = 24

    breath = Number("How hard the pipe is blown.", 0.5, 0, 1)
    brightness = _brightness(0.4)
    noise = Number("How much the breath hisses.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.02)
