"""Tables of numbers, as spreadsheets of any country save them and as people type them."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

# Digits with their marks, an exponent and a unit.
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,:' ]*?)(e[-+]?\d+)? *([^\W\d]*)", re.IGNORECASE)
# A thousand and a quarter to some, and one and a quarter to others.
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"\d+(:[0-5]\d){1,2}(\.\d*)?")
_DELIMITERS = ";\t|, "  # in order of precedence, since the last two also occur within cells
_ROWS_TO_SNIFF = 50


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    """The rows of a CSV file that hold numbers, and the header above them if there is one."""

    def __init__(self, text: str) -> None:
        lines = [_plain(line) for line in text.split("\n")]
        delimiter = _delimiter(lines)
        rows = list(_split(lines, delimiter))
        start = next((i for i, row in enumerate(rows) if _holds_numbers(row.cells)), None)
        if start is None:
            raise ValueError("no row holds two numbers, such as a time and a delay")
        while start and _is_faulty(rows[start - 1].cells):
            start -= 1
        self.rows = [row for row in rows[start:] if not _is_comment(row.cells)]
        headers = [row.cells for row in rows[:start] if sum(map(bool, row.cells)) > 1]
        self.header = headers[-1] if headers else []
        self._mark = _decimal_mark(self.rows, delimiter)

    def number(self, cell: str) -> tuple[float, str]:
        """The value of a cell, and its unit, which may be empty. 1:30 is 90 with the unit s."""
        match = _NUMBER.fullmatch(cell)
        if not match:
            raise ValueError(f"{cell!r} is not a number" if cell else "a number is missing")
        digits, exponent, unit = match.groups("")
        mark = _own_mark(match) or self._mark
        if _DOUBTFUL.fullmatch(digits) and digits[-4] != mark:
            raise ValueError(
                f"{cell!r} could mean {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}; "
                "save the file with one decimal mark and no thousands separators"
            )
        plain = _without_grouping(digits, mark or ".").replace(",", ".")
        if _CLOCK.fullmatch(plain) and not (exponent or unit):
            parts = reversed(plain.split(":"))
            return sum(float(part) * 60**place for place, part in enumerate(parts)), "s"
        try:
            return float(plain + exponent), unit.lower()
        except ValueError:
            raise ValueError(f"{cell!r} is not a number") from None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _plain(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).strip(" \x1a")
    return line.translate(str.maketrans("−–’", "--'", "\ufeff\u200b"))


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":  # a unit belongs to the word before it
        unit = r" +(?=[(\[]|(?:[mμu]?s|smp|[cm]?m)\b)"
        lines = [re.sub(unit, "", line.replace("\t", " ")).replace("# ", "#") for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _delimiter(lines: list[str]) -> str:
    """The first delimiter at which a fair share of the rows fall into numbers."""
    sample = [line for line in lines if re.search(r"\d", line)][:_ROWS_TO_SNIFF]
    counts = {d: sum(_holds_numbers(row.cells) for row in _split(sample, d)) for d in _DELIMITERS}
    return next(d for d in _DELIMITERS if 2 * counts[d] >= max(counts.values()))


def _holds_numbers(cells: list[str]) -> bool:
    return not _is_comment(cells) and sum(map(is_number, cells)) > 1


def _is_faulty(cells: list[str]) -> bool:
    """Whether this is a row of numbers with a slip in it, which must not pass for a header."""
    return len(cells) > 1 and not _is_comment(cells) and any(map(is_number, cells))


def _is_comment(cells: list[str]) -> bool:
    return bool(re.match(r"#(?![A-Z/]+0?[!?]?$)", cells[0]))  # but #N/A and #REF! are faults


def _own_mark(number: re.Match[str]) -> str | None:
    """The decimal mark of a number, if the number itself leaves no doubt."""
    marks = re.findall("[.,]", number[1])
    if not marks or (_DOUBTFUL.fullmatch(number[1]) and not number[2]):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    numbers = (_NUMBER.fullmatch(cell) for row in rows for cell in row.cells)
    marks = {_own_mark(number) for number in numbers if number} - {None}
    if not marks:
        return "," if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else None


def _without_grouping(digits: str, mark: str) -> str:
    separator = "[' ,]" if mark == "." else "[' .]"
    if re.fullmatch(rf"[-+]?\d{{1,3}}({separator}\d{{3}})+([{mark}]\d*)?", digits):
        return re.sub(separator, "", digits)
    return digits
