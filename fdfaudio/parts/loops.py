"""What echoes have in common: mixing, limiting, ducking, diffusion and the length of a tail."""

import math

from fdfaudio.parts.declaring import Part
from fdfaudio.parts.lines import Line
from fdfaudio.parts.modulators import EnvelopeFollower

LONGEST_TAIL_S = 60  # what a sound that never dies away is given
_DUCK_POWER = 10 ** (-30 / 10)
_TAIL_FLOOR = 2.0**-16
_RUNAWAY = 0.99


def blend(a: float, b: float, share: float) -> float:
    """Exactly a at 0, and exactly b at 1."""
    return (1 - share) * a + share * b


def limited(x: float) -> float:
    """Exactly x within full scale. Beyond it, a parabola that levels off at ±2."""
    x = min(max(x, -3.0), 3.0)
    excess = x - min(max(x, -1.0), 1.0)
    return x - 0.25 * excess * abs(excess)


def overdriven(x: float, drive_db: float) -> float:
    """A cubic soft clipper with a slope of 1, and a ceiling of 1 at 6 dB. At 0 dB it is `limited`.

    Up to 1.5 times its ceiling it adds a third harmonic and no other, so little can alias.
    """
    hardness = 10 ** (drive_db / 20) - 1
    reach = 1.5 / max(hardness, 1e-9)
    x = min(max(x, -reach), reach)
    return limited(x - (4 / 27 * hardness * hardness) * x * x * x)


def repeats_s(time_s: float, feedback: float) -> float:
    """How long repeats take to fall by 96 dB. Those that may never do so are given a minute."""
    if feedback > _RUNAWAY:
        return LONGEST_TAIL_S
    return time_s * (1 + (math.log(_TAIL_FLOOR) // math.log(feedback) if feedback else 0))


class Ducker(Part):
    """The gain of a wet signal that gives way to the input: by `amount`, from -30 dB on."""

    presence = EnvelopeFollower()

    def gain(self, x: float, amount: float) -> float:
        return 1 - amount * self.presence.tick(min(x * x * (1 / _DUCK_POWER), 1.0), 5.0, 150.0)


class Diffuser(Part):
    """Schroeder's allpass at a fixed, whole delay. A few in a row turn a click into a wash."""

    def __init__(self, time_ms: float, gain: float = 0.6) -> None:
        self.line, self.gain = Line(time_ms), float(gain)

    def tick(self, x: float) -> float:
        delayed = self.line.at(self.line.max_delay)
        fed = x + self.gain * delayed
        self.line.write(fed)
        return delayed - self.gain * fed
