"""Notes as people write them, in equal temperament with A4 at 440 Hz."""

import re

from fdfaudio.core.units import HERTZ, parse_quantity

_A4 = 69
_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_ACCIDENTALS = {"#": 1, "♯": 1, "b": -1, "B": -1, "♭": -1}
_NOTE = re.compile(r"([A-Ga-g])([#♯bB♭]{0,2})(-?\d)")


def frequency(note: str | float) -> float:
    """The hertz of a name such as "A4", "F#2" or "Bb3", of text such as "440Hz", or of a MIDI
    note's number, which may have a fraction."""
    if not isinstance(note, str):
        return 440 * 2 ** ((note - _A4) / 12)
    if match := _NOTE.fullmatch(note.strip()):
        letter, accidentals, octave = match.groups()
        step = _NAMES.index(letter.upper()) + sum(map(_ACCIDENTALS.__getitem__, accidentals))
        return frequency(12 * (int(octave) + 1) + step)
    try:
        return parse_quantity(note, HERTZ)
    except ValueError:
        raise ValueError(f"{note!r} is not a note: write it like A4, F#2, Bb3 or 440Hz") from None


def name(number: int) -> str:
    """The name of a MIDI note: 60 is C4."""
    return f"{_NAMES[number % 12]}{number // 12 - 1}"
