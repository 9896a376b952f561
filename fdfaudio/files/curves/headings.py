"""What the heading of a column says: its quantity, its unit and its channel."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from fdfaudio.files.layouts import SPEAKERS

_SPELLINGS = {
    "ns": r"nanoseconds?|nsecs?",
    "us": r"microseconds?|[uμ]secs?|μs",
    "ms": r"milliseconds?|millis|msecs?",
    "s": r"seconds?|secs?",
    "min": r"minutes?|mins",
    "h": r"hours?|hrs?",
    "smp": r"samples?|samps?|smpls?",
    "frames": r"frame",
    "mm": r"millimet(re|er)s?",
    "cm": r"centimet(re|er)s?",
    "m": r"met(re|er)s?",
    "km": r"kilomet(re|er)s?",
    "in": r"inch(es)?",
    "ft": r"feet|foot",
    "%": r"percent|pct",
    "ppm": r"ppm",
    "x": r"×|ratio|factor",
    "st": r"semitones?|semis?",
    "cents": r"cent|ct",
}
_SPEAKER_SPELLINGS = {
    "FL": r"l|left|fl|links|gauche",
    "FR": r"r|right|fr|rechts|droite?",
    "FC": r"c|cent(re|er)|fc",
    "LFE": r"lfe|sub",
    "BL": r"bl|rl|lb|lrs",
    "BR": r"br|rr|rb|rrs",
    "SL": r"sl|ls|lss",
    "SR": r"sr|rs|rss",
}
_FILLERS = {"in", "of", "the", "time", "value", "ch", "chan", "channel", "mic", "track"}
_CLOCK_FACE = re.compile(r"\b(h+|m+|min) ?: ?(m+|min|s+|sec)\b( ?: ?(s+|sec)\b)?(\.\w+)?")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_SCALE = re.compile(r"[/*×] ?\d|\d ?[/*×^]|\bx ?\d|\b(tenths?|hundredths?|thousands?)\b")


@dataclass(frozen=True)
class Quantity:
    """What a column may hold. The meaning of its units is for the caller to know."""

    name: str
    words: str  # a pattern for the words that name it in a heading
    units: Collection[str]
    usual_unit: str  # of a bare number
    usual_name: str | None  # that unit in words, if to assume it is a guess
    needs_unit: str = "(?!)"  # a pattern for the words under which no unit is usual
    doubts: Mapping[str, str] = field(default_factory=dict)  # what to say of a unit


class Heading:
    def __init__(self, text: str) -> None:
        self.text = text
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[LR])(?=[A-Z][a-z])|_", " ", text).lower()
        spaced = re.sub(r"\b(nano|micro|milli)[ -]", r"\1", spaced)
        spaced = re.sub(r"\b(delay|time)(?=[mun]s\b|secs?\b|[lr]\b)", r"\1 ", spaced)
        face = _CLOCK_FACE.search(spaced)
        self.counts_hours = bool(face and face[1][0] == "h" and not face[3])  # 1:30 is 90 minutes
        self.has_clock = bool(face)
        self._spaced = _CLOCK_FACE.sub("", spaced)
        self.words = re.findall(r"[^\W\d]+|\d+|[%×]", self._spaced)

    def __repr__(self) -> str:
        return repr(self.text) if self.text else "a column with no heading"

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    def unit(self, quantity: Quantity) -> str | None:
        """The unit in "delay (ms)", "delay_ms", "DelayMs" or "Delay in samples"."""
        bracketed = [text.strip() for text in _BRACKETS.findall(self._spaced)]
        words = [
            word
            for word in self.words
            if word != "in" or "in" in bracketed or self.words[-1] == "in"
        ]
        units = {unit for unit in map(abbreviated, words) if unit in quantity.units}
        is_scaled = _SCALE.search(self._spaced) or any(
            re.match(r"[\d.,]+ ?[^\W\d]", text) for text in bracketed
        )
        if len(units) > 1 or is_scaled:
            raise ValueError(
                f"the heading {self!r} has an unclear unit: use one of {choices(quantity)}"
            )
        return units.pop() if units else None

    def strange_words(self, quantity: Quantity) -> list[str]:
        """Those that are no name of the quantity, no unit and no channel."""
        return [
            word
            for word in self.words
            if not (word in _FILLERS or word.isdigit() or _speaker(word))
            and not (re.fullmatch(quantity.words, word) or abbreviated(word) in quantity.units)
        ]

    def has_unknown_unit(self, quantity: Quantity) -> bool:
        """Whether a strange word stands where a unit would: after the name."""
        named = (i for i, word in enumerate(self.words) if re.fullmatch(quantity.words, word))
        return bool({*self.words[next(named, 0) + 1 :]} & {*self.strange_words(quantity)})

    @property
    def speaker(self) -> int | None:
        """The place of the loudspeaker that it names, in WAV's order."""
        names = set(filter(None, map(_speaker, self.words)))
        if len(names) != 1:
            return None
        name = names.pop()
        for row, pattern in [("B", "rear|back"), ("S", "side|surround")]:
            name = row + name[1:] if self.has(pattern) else name
        return SPEAKERS.index(name) if name in SPEAKERS else None

    @property
    def number(self) -> int | None:
        numbers = [word for word in self.words if word.isdecimal()]
        return int(numbers[0]) if len(numbers) == 1 else None


def abbreviated(word: str) -> str:
    return next((unit for unit, words in _SPELLINGS.items() if re.fullmatch(words, word)), word)


def is_unit(cell: str) -> bool:
    return abbreviated(cell.lower().strip("()[] ")) in _SPELLINGS


def choices(quantity: Quantity) -> str:
    return ", ".join(unit for unit in quantity.units if unit not in quantity.doubts)


def _speaker(word: str) -> str | None:
    return next((s for s, words in _SPEAKER_SPELLINGS.items() if re.fullmatch(words, word)), None)
