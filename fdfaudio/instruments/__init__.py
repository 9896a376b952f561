"""Waveguide instruments that are in tune, and the means to measure that."""

from fdfaudio.instruments.base import Instrument
from fdfaudio.instruments.body import Body
from fdfaudio.instruments.kinds import INSTRUMENTS, BowedString, Pluck, ReedPipe
from fdfaudio.instruments.measure import Partial, cents, decay_times, inharmonicity, partials, pitch
from fdfaudio.instruments.notes import frequency
from fdfaudio.instruments.report import Fit
from fdfaudio.instruments.score import Score, ScoreWarning

__all__ = [
    "INSTRUMENTS",
    "Body",
    "BowedString",
    "Fit",
    "Instrument",
    "Partial",
    "Pluck",
    "ReedPipe",
    "Score",
    "ScoreWarning",
    "cents",
    "decay_times",
    "frequency",
    "inharmonicity",
    "partials",
    "pitch",
]
