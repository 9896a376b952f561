"""The boxes of the textbooks, for the `tick` of an effect or an instrument.

Declare a part in the class, and call its methods in `tick`. They are all written as a part of your
own would be: see `Part`. A linear one also has a `response`: its phase delay in samples and its
gain at a pitch, which is what `Line.tune` takes.
"""

from fdfaudio.parts import lanes, loops, sheets
from fdfaudio.parts.declaring import Part, State
from fdfaudio.parts.dispersion import Dispersion
from fdfaudio.parts.filters import Biquad, DCBlocker, OnePole, Thiran
from fdfaudio.parts.lines import Allpass, Line
from fdfaudio.parts.modulators import ADSR, LFO, EnvelopeFollower, Noise, noise, noise_gain
from fdfaudio.parts.saturator import Saturator

__all__ = [
    "ADSR", "LFO", "Allpass", "Biquad", "DCBlocker", "Dispersion", "EnvelopeFollower", "Line",
    "Noise", "OnePole", "Part", "Saturator", "State", "Thiran", "lanes", "loops", "noise",
    "noise_gain", "sheets",
]  # fmt: skip
