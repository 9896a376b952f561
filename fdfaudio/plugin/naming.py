"""Ids, file names and symbols that hosts accept, made from any name that a user may choose."""

import re
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from itertools import count

_BEYOND_LATIN = re.compile("[^\0-\u036f\u1e00-\u1eff\u2000-\u206f]")  # nor general punctuation
_LONGEST_KEY = 200


def key_of(name: str) -> str:
    """Lower-case ASCII for a plugin's id and files. It ends in a checksum of the name if the name
    is in another script, or too long, or has no letter or digit."""
    key = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    if 0 < len(key) <= _LONGEST_KEY and not _BEYOND_LATIN.search(name):
        return key
    return f"{key[:100].rstrip('-') or 'own'}-{checksum(name)}"


def checksum(text: str) -> str:
    """The CRC-32 of the text in hex, after Unicode normalisation, which file systems vary in."""
    return f"{zlib.crc32(unicodedata.normalize('NFC', text).encode(errors='surrogatepass')):08x}"


def symbol_of(name: str) -> str:
    """A C identifier, as LV2 requires. Other characters become their code points in hex."""
    spelt = re.sub("[^A-Za-z0-9_]", lambda other: f"_{ord(other[0]):x}", name)
    return "_" * spelt[:1].isdigit() + spelt


def unique(wanted: Sequence[str], taken: Iterable[str] = (), joiner: str = "_") -> list[str]:
    """Make names unique, by adding a number to each that is `taken` or is a repeat."""
    used, found = set(taken), []
    for name in wanted:
        if name in used:
            numbered = (f"{name}{joiner}{n}" for n in count(2))
            name = next(each for each in numbered if each not in used and each not in wanted)
        used.add(name)
        found.append(name)
    return found
