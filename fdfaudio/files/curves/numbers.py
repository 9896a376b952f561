"""Numbers as any country writes them, read a column at a time.

A million cells come in a few dozen shapes, such as -99,9ms. Each shape is studied once, and all
the cells that are written in one style are converted together.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

CLOCK = ":"  # the unit of 1:30, whose value is 90; twice over, that of 1:30:00

# Digits with their marks, an exponent or a divisor, and a unit.
_NUMBER = re.compile(
    r"(?i)([-+]?[.,]?[0-9][0-9.,:' ]*?)(e[-+]?[0-9]+|/[0-9]+(?:[.,][0-9]+)?)? *([^\W\d]*|[%×])"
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
    """The cells of one style."""

    rows: np.ndarray
    values: np.ndarray
    unit: str


class _Style(NamedTuple):
    separators: str  # of thousands
    suffix: str  # the unit, as it was typed
    colons: int
    is_ratio: bool  # such as 25/24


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


def convert(column: str, its_shapes: Iterable[str], mark: str | None) -> Iterator[Group]:
    """The numbers of a column, in a table whose decimal mark is `mark`, if it has just one."""
    try:
        styles = {shape: _style(shape, mark) for shape in its_shapes}
    except ValueError:
        raise _first_fault(column, mark) from None
    distinct = list(dict.fromkeys(styles.values()))
    if len(distinct) == 1:
        yield _convert_alike(column, np.arange(column.count("\n") + 1), distinct[0])
        return
    cells = np.array(column.split("\n"), object)
    codes = {shape: distinct.index(style) for shape, style in styles.items()}
    coded = np.fromiter(map(codes.__getitem__, shapes(column)), int)
    for code in dict.fromkeys(coded.tolist()):
        rows = np.flatnonzero(coded == code)
        yield _convert_alike("\n".join(cells[rows]), rows, distinct[code])


def _first_fault(column: str, mark: str | None) -> CellError:
    for row, cell in enumerate(column.split("\n")):
        try:
            _style(cell, mark)
        except ValueError as error:
            return CellError(row, str(error))
    raise AssertionError("a shape is at fault only if its cells are")


@lru_cache(4096)
def _style(cell: str, table_mark: str | None) -> _Style:
    if not (number := _NUMBER.fullmatch(cell)):
        raise ValueError(f"{cell!r} is not a number" if cell else "a number is missing")
    digits, exponent, unit = number.groups("")
    mark = _own_mark(number) or table_mark
    if _DOUBTFUL.fullmatch(digits) and digits[-4] != mark:
        raise ValueError(
            f"{cell!r} could mean {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}; "
            "save the file with one decimal mark and no thousands separators"
        )
    suffix = cell[len(digits + exponent) :]
    style = _Style(_separators(digits, mark or "."), suffix, digits.count(":"), "/" in exponent)
    plain = _plain(digits, style)
    if not (_PLAIN.fullmatch(plain) or (_CLOCK.fullmatch(plain) and not (exponent or unit))):
        raise ValueError(f"{cell!r} is not a number")
    return style


def _plain(text: str, style: _Style) -> str:
    for separator in style.separators:
        text = text.replace(separator, "")
    return text.replace(",", ".")


def _convert_alike(column: str, rows: np.ndarray, style: _Style) -> Group:
    text = _plain(f"{column}\n".replace(f"{style.suffix}\n", "\n"), style).replace(":", "\n")
    fields = np.fromiter(map(float, text.replace("/", " ").split()), float).reshape(len(rows), -1)
    if style.is_ratio:
        fields = np.array([[top / bottom if bottom else np.inf] for top, bottom in fields.tolist()])
    values = (fields * 60.0 ** np.arange(style.colons, -1, -1)).sum(axis=1)
    if len(faulty := np.flatnonzero((np.abs(values) > 1e100) | (fields[:, 1:] >= 60).any(axis=1))):
        cell = column.split("\n")[faulty[0]]
        raise CellError(rows[faulty[0]], f"{cell!r} is not a number")
    unit = style.suffix.strip().lower() or "x" * style.is_ratio
    return Group(rows, values, CLOCK * style.colons or unit)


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
