"""Text files, as editors and spreadsheets save them."""

import codecs
import os
import re
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BYTES_TO_SNIFF = 4096
_OTHER_KINDS = {
    "a workbook or a document": (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF"),
    "audio": (b"RIFF", b"RF64", b"fLaC", b"OggS", b"ID3\3", b"ID3\4", b"caff\0", b"FORM\0"),
    "compressed": (b"\x1f\x8b",),
}
# Controls, what reverses the direction of writing, and the bytes of a name that is not Unicode.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """A name or a tag as one line that a terminal shows and does not obey."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def read_text(
    path: str | os.PathLike[str], remedy: str = "save it as plain text", max_mb: int = 200
) -> str:
    """Read a file in any Unicode encoding or a Windows code page, with any line ending.

    One that is too large, or is not text, is refused before it is loaded.
    """
    with Path(path).open("rb") as file:
        data = file.read(_BYTES_TO_SNIFF)
        kind = next((kind for kind, marks in _OTHER_KINDS.items() if data.startswith(marks)), None)
        if kind or "\0" in data.decode(_encoding(data), "replace"):
            raise ValueError(f"{path} is not a text file{f' but {kind}' if kind else ''}; {remedy}")
        size, most = os.fstat(file.fileno()).st_size, max_mb * 10**6  # a pipe's size is 0
        if size > most or len(data := data + file.read(most)) > most:
            raise ValueError(f"{path} is too large: a text file may have {max_mb} MB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Our formats spell all that matters in ASCII, so the exact code page does not count.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file; {remedy}")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:  # UTF-16 without a mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
