"""Notes as people write them, in equal temperament with A4 at 440 Hz."""

import re

from fdfaudio.core.units import parse_value

_A4 = 69
_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_ACCIDENTALS = {"#": 1, "♯": 1, "b": -1, "B": -1, "♭": -1}
_NOTE = re.compile(r"([A-Ga-g])([#♯bB♭]{0,2})(-?\d)")


def frequency(note: str | float) -> float:
    """Return the Hz of a name ("A4", "F#2", "Bb3"), of text like "440Hz", or of a MIDI number."""
    if not isinstance(note, str):
        return 440 * 2 ** ((note - _A4) / 12)
    if match := _NOTE.fullmatch(note.strip()):
        letter, accidentals, octave = match.groups()
        step = _NAMES.index(letter.upper()) + sum(map(_ACCIDENTALS.__getitem__, accidentals))
        return frequency(12 * (int(octave) + 1) + step)
    try:
        return parse_value(note, "Hz")
    except ValueError:
        raise ValueError(f"{note!r} is not a note: write it like A4, F#2, Bb3 or 440Hz") from None


def name(number: int) -> str:
    """The name of a MIDI note: 60 is C4."""
    return f"{_NAMES[number % 12]}{number // 12 - 1}"


def parse_chords(text: str) -> list[list[float]]:
    """Read a tune such as "C4 rest C4+E4" as chords, each a list of frequencies in Hz."""
    if re.search(r"(?:^|[\s,+])\d+,\d", text):
        raise ValueError(f"{text!r} is unclear: write 261.6 for one note, or 220Hz,440Hz for two")
    joined = re.sub(r" ?\+ ?", "+", re.sub(r"(?i) (?=k?hz)", "", " ".join(text.split())))
    chords = joined.replace(",", " ").split() or [text]
    return [[] if c.lower() == "rest" else [*map(frequency, c.split("+"))] for c in chords]
