"""What the heading of a column says: its quantity, its unit and its channel."""

import re
from typing import NamedTuple

from fdfaudio.core.units import Unit, find_unit, units_of
from fdfaudio.files.layouts import SPEAKERS

_SPEAKER_WORDS = {
    "FL": r"l|left|fl|links|gauche",
    "FR": r"r|right|fr|rechts|droite?",
    "FC": r"c|cent(re|er)|fc",
    "LFE": r"lfe|sub",
    "BL": r"bl|rl|lb|lrs",
    "BR": r"br|rr|rb|rrs",
    "SL": r"sl|ls|lss",
    "SR": r"sr|rs|rss",
}
_FILLERS = "|".join(
    [r"\d+|in|of|the|time|value|ch|chan|channel|mic|track", *_SPEAKER_WORDS.values()]
)
_CLOCK_FORMAT = re.compile(r"\b(h+|m+|min) ?: ?(m+|min|s+|sec)\b( ?: ?(s+|sec)\b)?(\.\w+)?")
# As in "1/100 s" or "(10 ms)".
_SCALE = re.compile(
    r"[/*×] ?\d|\d ?[/*×^]|\bx ?\d|[(\[] *[\d.,]+ ?[^\W\d]|tenth|hundredth|thousand"
)


class Quantity(NamedTuple):
    """What a column may hold. A new kind of column needs only one of these."""

    name: str
    words: str  # a pattern for the words that name it in a heading
    kinds: tuple[str, ...]  # the quantities in `UNITS` whose units it takes
    base_unit: str  # what its values are converted to
    default_unit: str  # of a bare number
    default_name: str = ""  # that unit in words, if assuming it deserves a warning
    needs_unit: str = ""  # a pattern for the words under which there is no default

    @property
    def choices(self) -> str:
        return "one of " + ", ".join(unit.symbol for unit in units_of(*self.kinds))


class Heading:
    """A heading's `words` in lower case, and the `speaker` or channel `number` that it names."""

    def __init__(self, text: str) -> None:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[LR])(?=[A-Z][a-z])|_", " ", text).lower()
        spaced = re.sub(r"\b(nano|micro|milli)[ -]", r"\1", spaced)
        spaced = re.sub(r"\b(delay|time)(?=[mun]s\b|secs?\b|[lr]\b)", r"\1 ", spaced)
        self.text, self.clock = text, _CLOCK_FORMAT.search(spaced)
        self._spaced = _CLOCK_FORMAT.sub("", spaced)
        self.words = re.findall(r"[^\W\d]+|\d+|[%×]", self._spaced)
        numbers = [int(word) for word in self.words if word.isdecimal()]
        self.number = numbers[0] if len(numbers) == 1 else None
        names = [name for name, words in _SPEAKER_WORDS.items() if self.has(words)]
        row = "S" if self.has("side|surround") else "B" if self.has("rear|back") else ""
        name = row + names[0][len(row) :] if len(names) == 1 else ""
        self.speaker = SPEAKERS.index(name) if name in SPEAKERS else None  # in WAV's order

    def __repr__(self) -> str:
        return repr(self.text) if self.text else "a column with no heading"

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    def unit(self, quantity: Quantity) -> Unit | None:
        """The unit in "delay (ms)", "delay_ms", "DelayMs" or "Delay in samples"."""
        is_inches = re.search(r"[(\[] *in *[)\]]|\bin\W*$", self._spaced)
        words = (word for word in self.words if word != "in" or is_inches)
        units = {find_unit(word, *quantity.kinds) for word in words} - {None}
        if len(units) > 1 or _SCALE.search(self._spaced):
            raise ValueError(f"the heading {self!r} has an unclear unit: use {quantity.choices}")
        return units.pop() if units else None

    def unknown_words(self, quantity: Quantity, after_name: bool = False) -> list[str]:
        """The words that name no `quantity`, unit or channel. After the name is a unit's place."""
        names = (i for i, word in enumerate(self.words) if re.fullmatch(quantity.words, word))
        words = self.words[next(names, 0) + 1 :] if after_name else self.words
        known = f"{_FILLERS}|{quantity.words}"
        return [w for w in words if not (re.fullmatch(known, w) or find_unit(w, *quantity.kinds))]


def is_unit(cell: str) -> bool:
    """Whether `cell` is only a unit, as in a row of units under the headings."""
    return bool(find_unit(cell.lower().strip("()[] ")) or re.fullmatch(r"\W*frames?\W*", cell))
