"""Numbers with a decimal point or comma and a unit, converted a column at a time.

A cell's *shape* is its text with the digits made 9, such as -99,9ms. A million cells have a few
dozen shapes. Each is parsed once, and NumPy converts all the cells of one `Style` together.
"""

import re
from functools import reduce
from typing import NamedTuple

import numpy as np

_SYNTAX = r"""(?ix) (?a: \d+ (:\d\d){1,2} (MARK\d*)? )  # 1:30.5
    | (?a: [-+]? [1-9]\d{0,2} (GROUP\d{3})+ (MARK\d*)?  # 1,250.5
        | [-+]? (\d+ (MARK\d*)? | MARK\d+) (e[-+]?\d+ | /\d+ (MARK\d+)?)?  # 1.5e3, 25/23.976
    ) (?P<unit> [ ]* ([^\W\d]* | [%×]))"""
_GROUPING = {".": ",' ", ",": ".' "}  # the thousands separators that go with each decimal mark
_NUMBERS = {
    mark: re.compile(_SYNTAX.replace("MARK", f"[{mark}]").replace("GROUP", f"[{grouping}]"))
    for mark, grouping in _GROUPING.items()
}
# Looser, so that a column of malformed numbers is an error and is not ignored as text.
NUMERIC = re.compile(r"(?i)[-+]?[.,]?\d[\d.,:' ]*+(e[-+]?\d+|/[\d.,]+)? *([^\W\d]*|[%×])")
_NINES = str.maketrans("012345678\0", "9999999990")


class Style(NamedTuple):
    """How a number is written."""

    mark: str  # the decimal mark
    unit: str  # as it was typed
    colons: int
    is_ratio: bool  # such as 25/24

    def convert(self, cells: str) -> np.ndarray:
        """The value of each line of `cells`, or NaN if it is out of range. 1:30 is 90."""
        text = f"{cells}\n".replace(f"{self.unit}\n", "\n") if self.unit else cells
        text = text.translate(str.maketrans(f"{self.mark}:/\n", ".   ", _GROUPING[self.mark]))
        fields = np.loadtxt([text]).reshape(-1, 1 + self.colons + self.is_ratio)
        with np.errstate(all="ignore"):
            if self.is_ratio:
                fields = fields[:, :1] / fields[:, 1:]
            values = reduce(lambda larger, smaller: 60 * larger + smaller, fields.T)
        return np.where((abs(values) > 1e100) | (fields[:, 1:] >= 60).any(axis=1), np.nan, values)


def shapes(cells: str) -> list[str]:
    """The shape of each line of `cells`. A leading zero is kept, since 0,125 cannot be 125."""
    text = f"\n{cells}"
    for start in filter(text.__contains__, "\n-+"):
        text = text.replace(f"{start}0", f"{start}\0")
    return text[1:].translate(_NINES).split("\n")


def decimal_marks(cell: str) -> str:
    """The decimal marks with which `cell` is a number: none, one or both."""
    return "".join(mark for mark, number in _NUMBERS.items() if number.fullmatch(cell))


def style_of(cell: str, table_marks: str) -> Style | None:
    """None if `cell` is no number, or is one like 1,250 that the table's marks do not settle."""
    marks = decimal_marks(cell)
    if len(marks) == 2:
        is_settled = table_marks in cell and len(table_marks) == 1
        marks = table_marks[0] if is_settled or not re.search("[.,]", cell) else ""
    number = marks and _NUMBERS[marks].fullmatch(cell)
    return Style(marks, number["unit"] or "", cell.count(":"), "/" in cell) if number else None


def fault_of(cell: str) -> str:
    """Why `cell` cannot be read, for an error message."""
    if decimal_marks(cell) == ".," and re.search("[.,]", cell):
        return (
            f"{cell!r} could mean {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}; "
            "save the file with one decimal mark and no thousands separators"
        )
    return f"{cell!r} is not a number" if cell else "a number is missing"
