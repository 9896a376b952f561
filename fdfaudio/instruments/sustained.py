"""The instruments that sound for as long as a note is held."""

from typing import Any

import numpy as np

from fdfaudio.common.limits import checked
from fdfaudio.core.parameters import Number
from fdfaudio.instruments.with_body import WithBody

_LONGEST_BODY_S = 1.0  # the cost of its convolution grows with its length


def _brightness(default: float) -> Number:
    return Number("How strong the upper partials are.", default, 0, 1)


def _attack(default: float) -> Number:
    return Number("How long a note takes to swell.", default, 0.001, 5, taper=3, group="Playing")


class _Sustained(WithBody):
    sustains = True

    def state_layout(self) -> np.dtype:
        from fdfkernels.processors.waveguides.records import STATE_BYTES, STORED

        fields: Any = dict(STORED.fields or {})
        fields["radiated"] = np.dtype((np.uint8, (len(self._state) - STATE_BYTES,))), STATE_BYTES
        return np.dtype(fields)

    def _kernel_additions(self) -> dict[str, Any]:
        from fdfkernels.processors.waveguides.radiating_body import history_bytes, radiate

        return {"own_bytes": history_bytes, "finish": radiate}

    def _body_constants(self, response: np.ndarray) -> tuple[int, bytes]:
        from fdfkernels.processors.waveguides.radiating_body import taps_of

        seconds = round(len(response) / self.sample_rate, 2)
        checked(f"the length of a {type(self).__name__}'s body", seconds, 0, _LONGEST_BODY_S, "s")
        return len(taps := taps_of(response)), taps.tobytes()


class BowedString(_Sustained):
    """A bowed string."""

    model = "bowed"
    compass_hz = (40.0, 1800.0)
    shortest_period = 24

    pressure = Number("How hard the bow presses.", 0.5, 0, 1)
    position = Number("Where the string is bowed, as a share of its length.", 0.12, 0.08, 0.16)
    brightness = _brightness(0.5)
    noise = Number("How rough the bow's hair is.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.08)


class ReedPipe(_Sustained):
    """A reed on a cylindrical pipe, like a clarinet."""

    model = "reed"
    compass_hz = (50.0, 1800.0)
    shortest_period = 24

    breath = Number("How hard the pipe is blown.", 0.5, 0, 1)
    brightness = _brightness(0.4)
    noise = Number("How much the breath hisses.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.02)
