"""Waveguide instruments that are in tune, and the means to measure that."""

from fdfaudio.instruments.base import Instrument
from fdfaudio.instruments.kinds import INSTRUMENTS, BowedString, Pluck, ReedPipe
from fdfaudio.instruments.measure import Partial, cents, decay_times, inharmonicity, partials, pitch
from fdfaudio.instruments.notes import frequency
from fdfaudio.instruments.score import Score, ScoreWarning

__all__ = [
    "INSTRUMENTS",
    "BowedString",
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
