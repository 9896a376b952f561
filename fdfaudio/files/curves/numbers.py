"""Numbers as any country writes them, read a column at a time.

A million cells come in a few dozen shapes, such as -99,9ms. Each shape is studied once, and all
the cells that have it are converted together.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

CLOCK = ":"  # the unit of 1:30, whose value is 90; twice over, that of 1:30:00

# Digits with their marks, an exponent and a unit.
_NUMBER = re.compile(
    r"([-+]?[.,]?[0-9][0-9.,:' ]*?)(e[-+]?[0-9]+)? *([^\W\d]*|[%×])", re.IGNORECASE
)
# A thousand and a quarter to some, and one and a quarter to others.
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")
_CLOCK = re.compile(r"\d+(:\d\d){1,2}(\.\d*)?")
_NINES = str.maketrans("012345678\0", "9999999990")


class CellError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


class Group(NamedTuple):
    """The cells of one shape."""

    rows: np.ndarray
    values: np.ndarray
    unit: str


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def shapes(column: str) -> list[str]:
    """The shape of each cell of a column, which has one to a line. A leading zero is kept."""
    column = f"\n{column}"
    for start in ("\n", "\n-", "\n+"):
        column = column.replace(f"{start}0", f"{start}\0")
    return column.translate(_NINES).split("\n")[1:]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those numbers that leave no doubt."""
    numbers = filter(None, map(_NUMBER.fullmatch, cells))
    return set(filter(None, map(_own_mark, numbers)))


def convert(column: str, mark: str | None) -> Iterator[Group]:
    """The numbers of a column, in a table whose decimal mark is `mark`, if it has just one."""
    cells = np.array(column.split("\n"), object)
    rows_by_shape: dict[str, list[int]] = {}
    for row, shape in enumerate(shapes(column)):
        rows_by_shape.setdefault(shape, []).append(row)
    for rows in map(np.array, rows_by_shape.values()):
        try:
            values, unit = _convert_alike(cells[rows].tolist(), mark)
        except ValueError as error:
            raise CellError(rows[0], str(error)) from None
        if len(faulty := rows[~(np.abs(values) <= 1e100)]):
            raise CellError(faulty[0], f"{cells[faulty[0]]!r} is not a number")
        yield Group(rows, values, unit)


def _convert_alike(cells: list[str], table_mark: str | None) -> tuple[np.ndarray, str]:
    first = cells[0]
    if not (number := _NUMBER.fullmatch(first)):
        raise ValueError(f"{first!r} is not a number" if first else "a number is missing")
    digits, exponent, unit = number.groups("")
    mark = _own_mark(number) or table_mark
    if _DOUBTFUL.fullmatch(digits) and digits[-4] != mark:
        raise ValueError(
            f"{first!r} could mean {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}; "
            "save the file with one decimal mark and no thousands separators"
        )
    to_plain = str.maketrans({",": "."} | dict.fromkeys(_separators(digits, mark or "."), None))
    text = "\n".join(cells) + "\n"
    text = text.replace(first[len(digits + exponent) :] + "\n", "\n").translate(to_plain)
    if _PLAIN.fullmatch(digits.translate(to_plain)):
        return np.array(text.split(), float), unit.lower()
    if exponent or unit or not _CLOCK.fullmatch(digits.translate(to_plain)):
        raise ValueError(f"{first!r} is not a number")
    fields = np.array(text.replace(":", "\n").split(), float).reshape(len(cells), -1)
    values = fields @ 60.0 ** np.arange(fields.shape[1])[::-1]
    return np.where((fields[:, 1:] < 60).all(axis=1), values, np.nan), CLOCK * digits.count(":")


def _own_mark(number: re.Match[str]) -> str | None:
    marks = re.findall("[.,]", number[1])
    if not marks or (_DOUBTFUL.fullmatch(number[1]) and not number[2]):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _separators(digits: str, mark: str) -> str:
    """What may separate the thousands of this number, if they are separated."""
    marks = "' ," if mark == "." else "' ."
    is_grouped = re.fullmatch(rf"[-+]?\d{{1,3}}([{marks}]\d{{3}})+([{mark}]\d*)?", digits)
    return marks if is_grouped else ""
