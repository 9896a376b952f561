"""Waveguide instruments that are in tune, and the means to measure that."""

from fdfaudio.instruments.body import Body
from fdfaudio.instruments.fit_report import Fit
from fdfaudio.instruments.instrument import Instrument
from fdfaudio.instruments.measure import Partial, cents, decay_times, inharmonicity, partials, pitch
from fdfaudio.instruments.notes import frequency
from fdfaudio.instruments.score import Score, ScoreWarning
from fdfaudio.instruments.sustained import INSTRUMENTS, BowedString, Pluck, ReedPipe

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
