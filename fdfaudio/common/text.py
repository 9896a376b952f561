"""Decoding text whose encoding is not stated, and printing text safely."""

import math
import os
import re
from pathlib import Path
from unicodedata import normalize

# Candidate encodings for text with and without zero bytes, each with its rank. Latin-1 takes any
# bytes, and so keeps the ASCII of other code pages.
_WIDE = {"utf_16": 0, "utf_32": 0, "utf_16_le": 1, "utf_16_be": 1, "latin_1": 2}
_NARROW = {"utf_8": 0, "utf_16": 0, "cp1252": 1, "latin_1": 2}
_DOCUMENTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")
# Control characters, direction overrides, and the undecodable bytes of a file name.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """`text` on one line, with the characters that could control a terminal escaped."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def plain(text: str) -> str:
    """`text` stripped, with full-width characters and no-break spaces made ordinary."""
    return normalize("NFKC", text).strip()


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark."""
    if data.isascii() and 0 not in data:  # saves the import, which takes 25 ms
        return data.decode()
    from charset_normalizer import from_bytes

    ranks = _WIDE if 0 in data else _NARROW
    matches = from_bytes(
        data, cp_isolation=[*ranks], threshold=math.inf, preemptive_behaviour=False
    )
    # Not `best()`, whose letter statistics take a short UTF-8 text like "€5" for Windows-1252.
    return str(min(matches, key=lambda match: ranks[match.encoding]))


def read_text(
    path: str | os.PathLike[str], remedy: str = "save it as plain text", max_mb: int = 200
) -> str:
    """Decode a file, and make each line ending a newline.

    Raises ValueError, ending in `remedy`, if the file is not text or is larger than `max_mb`.
    """
    with Path(path).open("rb") as file:
        size, limit = os.fstat(file.fileno()).st_size, max_mb * 10**6  # a pipe's size is 0
        if size > limit or len(data := file.read(limit + 1)) > limit:
            raise ValueError(f"{path} is too large: a text file may have {max_mb} MB; {remedy}")
    if data.startswith(_DOCUMENTS):
        raise ValueError(f"{path} is not a text file but a workbook or a document; {remedy}")
    if "\0" in (text := decode(data)):
        raise ValueError(f"{path} is not a text file; {remedy}")
    return text.replace("\r\n", "\n").replace("\r", "\n")
