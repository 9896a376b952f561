"""The instruments that sound for as long as a note is held."""

from fdfaudio.instruments.instrument import Instrument
from fdfaudio.parameters import Number


def _brightness(default: float) -> Number:
    return Number("How strong the upper partials are.", default, 0, 1)


def _attack(default: float) -> Number:
    return Number("How long a note takes to swell.", default, 0.001, 5, taper=3, group="Playing")


class BowedString(Instrument):
    """A bowed string."""

    model = "bowed"
    compass_hz = (40.0, 1800.0)
    shortest_period = 24

    pressure = Number("How hard the bow presses.", 0.5, 0, 1)
    position = Number("Where the string is bowed, as a share of its length.", 0.12, 0.08, 0.16)
    brightness = _brightness(0.5)
    noise = Number("How rough the bow's hair is.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.08)


class ReedPipe(Instrument):
    """A reed on a cylindrical pipe, like a clarinet."""

    model = "reed"
    compass_hz = (50.0, 1800.0)
    shortest_period = 24

    breath = Number("How hard the pipe is blown.", 0.5, 0, 1)
    brightness = _brightness(0.4)
    noise = Number("How much the breath hisses.", 0.2, 0, 1, group="Playing")
    attack_s = _attack(0.02)
