"""A user's names as ids, symbols and titles that hosts accept."""

import re
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from itertools import count

_BEYOND_LATIN = re.compile("[^\0-\u036f\u1e00-\u1eff\u2000-\u206f]")  # and its punctuation
_LONGEST_KEY = 200


def key_of(name: str) -> str:
    """Lower-case ASCII for a plugin's id and files. It ends in a checksum of the name if the name
    is in another script, or too long, or has no letter or digit."""
    key = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    if 0 < len(key) <= _LONGEST_KEY and not _BEYOND_LATIN.search(name):
        return key
    return f"{key[:100].rstrip('-') or 'own'}-{checksum(name)}"


def checksum(text: str) -> str:
    """The same however a file system spells accents."""
    return f"{zlib.crc32(unicodedata.normalize('NFC', text).encode(errors='surrogatepass')):08x}"


def symbol_of(name: str) -> str:
    """A C identifier, as LV2 requires. Other characters are spelt as their code points."""
    spelt = re.sub("[^A-Za-z0-9_]", lambda other: f"_{ord(other[0]):x}", name)
    return "_" * spelt[:1].isdigit() + spelt


def distinct(wanted: Sequence[str], taken: Iterable[str] = (), joiner: str = "_") -> list[str]:
    """The same names, with a number added to each that is taken or comes a second time."""
    used, found = set(taken), []
    for name in wanted:
        if name in used:
            numbered = (f"{name}{joiner}{n}" for n in count(2))
            name = next(each for each in numbered if each not in used and each not in wanted)
        used.add(name)
        found.append(name)
    return found


def capitals(text: str) -> str:
    """Upper case, but for the µ of µs, which would then read as M."""
    return "".join(c if c in "µμ" else c.upper() for c in text)


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as typed."""
    return capitals(text[:1]) + text[1:]


def in_words(kind: type) -> str:
    """A title from a class's name: PitchShift is Pitch Shift."""
    pairs = zip(" " + kind.__name__, kind.__name__, strict=False)
    return titled("".join(" " * (c.isupper() and not last.isupper()) + c for last, c in pairs))


def titled(name: str) -> str:
    """A title from a file's name: warm-BBD is Warm BBD."""
    words = re.findall("[^-_\0- \ud800-\udfff]+", name)
    return " ".join(map(capitalised, words)) or name
