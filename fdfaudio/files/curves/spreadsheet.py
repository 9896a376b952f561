"""Tables, as spreadsheets of any country save them and as people type them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np

from fdfaudio.files.curves import numbers
from fdfaudio.files.curves.numbers import is_number

_DELIMITERS = ";\t|, "  # in order of precedence, since the last two also occur within cells
_ROWS_TO_SNIFF = 50
_LINES_TO_SEARCH = 10_000  # for the first row of numbers
_MOST_COLUMNS = 2048
_BATCH_ROWS = 4096
_SLAB = re.compile(r".{1,65536}[^\n]*\n?", re.DOTALL)
_TYPOGRAPHY = str.maketrans("−–’", "--'", "\ufeff\u200b")
# Where spaces separate the cells, a unit belongs to the word before it.
_SPACE_BEFORE_UNIT = re.compile(r" +(?=[(\[%]|(?:[mμun]?s|smp|st|[cm]?m)\b)")
# But #N/A and #REF! are faults. A backslash starts the frequencies of a label in Audacity,
# and a table that was pasted from a chat has fences.
_COMMENT = re.compile(r"#(?![A-Z/]+0?[!?]?$)|\\$|```")

Row = tuple[int, list[str]]  # the number of its line, and its cells


@dataclass(eq=False)
class Column:
    batches: list[str] = field(default_factory=list)  # of cells, one to a line
    shapes: set[str] = field(default_factory=set)  # of those cells that are numbers

    def cell(self, row: int) -> str:
        return self.batches[row // _BATCH_ROWS].split("\n")[row % _BATCH_ROWS]


class Sheet:
    """The columns of a CSV file from its first row of numbers on, and the rows above that."""

    def __init__(self, text: str) -> None:
        delimiter = _delimiter(islice(_lines(text), _LINES_TO_SEARCH))
        rows = _split(_lines(text, delimiter == " "), delimiter)
        above, first = _find_start(rows)
        headers = [cells for _, cells in above if len(cells) > 1]
        self.above = [[cell.strip() for cell in cells] for cells in headers]
        self.columns: list[Column] = []
        self._lines: list[np.ndarray] = []
        rows = (row for row in chain(first, rows) if not _is_comment(row[1]))
        while batch := list(islice(rows, _BATCH_ROWS)):
            self._add(batch)
        self.length = sum(map(len, self._lines))
        marks = numbers.decimal_marks(shape for c in self.columns for shape in c.shapes)
        marks = marks or {"," if delimiter == ";" else "."}
        self._mark = marks.pop() if len(marks) == 1 else None

    def line(self, row: int) -> int:
        return int(self._lines[row // _BATCH_ROWS][row % _BATCH_ROWS])

    def fault(self, row: int, cause: object) -> ValueError:
        return ValueError(f"line {self.line(row)}: {cause}")

    def numbers(self, column: Column) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The values of a column, and the rows that have each unit. That may be empty."""
        values = np.empty(self.length)
        rows: dict[str, list[np.ndarray]] = {}
        for start, batch in zip(range(0, self.length, _BATCH_ROWS), column.batches, strict=True):
            try:
                for group in numbers.convert(batch, self._mark):
                    values[start + group.rows] = group.values
                    rows.setdefault(group.unit, []).append(start + group.rows)
            except numbers.CellError as error:
                raise self.fault(start + error.row, error) from None
        return values, {unit: np.concatenate(parts) for unit, parts in rows.items()}

    def _add(self, batch: list[Row]) -> None:
        lines, rows = zip(*batch, strict=True)
        if (width := max(map(len, rows))) > _MOST_COLUMNS:
            raise ValueError(f"it has {width:,} columns, and the limit is {_MOST_COLUMNS:,}")
        while len(self.columns) < width:
            self.columns.append(Column(["\n" * (_BATCH_ROWS - 1)] * len(self._lines)))
        self._lines.append(np.array(lines))
        for column, cells in zip_longest(self.columns, zip_longest(*rows, fillvalue="")):
            column.batches.append("\n".join(map(str.strip, cells or [""] * len(rows))))
            column.shapes.update(filter(is_number, set(numbers.shapes(column.batches[-1]))))


def _lines(text: str, is_spaced: bool = False) -> Iterator[str]:
    """The lines in plain characters, made a slab at a time to save memory."""
    for match in _SLAB.finditer(text):
        slab = match[0].removesuffix("\n").replace("\x1a", "")
        if not slab.isascii():
            slab = unicodedata.normalize("NFKC", slab).translate(_TYPOGRAPHY)
        if is_spaced:
            slab = _SPACE_BEFORE_UNIT.sub("", slab.replace("\t", " ")).replace("# ", "#")
        yield from slab.split("\n")


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and _holds_rows(cells):
                raise ValueError(f"line {line + 1}: a quotation mark is not closed")
            line = reader.line_num
            if "".join(cells).strip():
                yield line, cells
    except csv.Error as error:
        raise ValueError(f"line {line + 1}: {error}; is a quotation mark not closed?") from error


def _holds_rows(cells: list[str]) -> bool:
    """Whether a quoted cell of several lines has swallowed rows of numbers, and is no note."""
    return any(re.search(r"\d *[;\t|,] *[-+]?\d", cell) for cell in cells)


def _delimiter(lines: Iterable[str]) -> str:
    """The first delimiter at which a fair share of the rows fall into numbers."""
    sample = list(islice(filter(re.compile(r"^[^#]*\d").search, lines), _ROWS_TO_SNIFF))

    def count(delimiter: str) -> int:
        rows = (row for line in sample for row in _split(_lines(line, delimiter == " "), delimiter))
        return sum(_count_numbers(cells) > 1 for _, cells in rows)

    counts = {delimiter: count(delimiter) for delimiter in _DELIMITERS}
    return next(d for d in _DELIMITERS if 2 * counts[d] >= max(counts.values()))


def _find_start(rows: Iterator[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the numbers, and the first rows of those."""
    above: list[Row] = []
    for row in islice(rows, _LINES_TO_SEARCH):
        if _count_numbers(row[1]) > 1:
            first = [row]
            # A row of numbers with a slip in it must not pass for a header.
            while above and len(above[-1][1]) > 1 and _count_numbers(above[-1][1]):
                first.insert(0, above.pop())
            return above, first
        above.append(row)
    raise ValueError("no row holds two numbers, such as a time and a delay")


def _count_numbers(cells: list[str]) -> int:
    return 0 if _is_comment(cells) else sum(is_number(cell.strip()) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "\\", "`")) and bool(_COMMENT.match(cells[0].strip()))
