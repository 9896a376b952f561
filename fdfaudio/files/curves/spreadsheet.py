"""Tables, as spreadsheets of any country save them and as people type them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from fdfaudio.files.curves import numbers
from fdfaudio.files.curves.numbers import is_number

_DELIMITERS = ";\t|, "  # in order of precedence, since the last two also occur within cells
_ROWS_TO_SNIFF = 50
_LINES_TO_SEARCH = 10_000  # for the first row of numbers
_MOST_COLUMNS = 2048
_BATCH_LINES = 4096
_NUMBER_STARTS = set("09+-.")  # in shapes
_SLAB = re.compile(r".{1,65536}[^\n]*\n?", re.DOTALL)
_TYPOGRAPHY = str.maketrans("−–’", "--'", "\ufeff\u200b")
# Where spaces separate the cells, a unit belongs to the word before it.
_SPACE_BEFORE_UNIT = re.compile(r" +(?=[(\[%]|(?:[mμun]?s|smp|st|[cm]?m)\b)")
# But #N/A and #REF! are faults. A backslash starts the frequencies of a label in Audacity,
# and a table that was pasted from a chat has fences.
_COMMENT = re.compile(r"#(?![A-Z/]+0?[!?]?$)|\\$|```")

Row = tuple[int, list[str]]  # the number of its line, and its cells


class _Batch(NamedTuple):
    """Some thousands of a column's cells. As one text they take little room, and convert fast."""

    start: int
    text: str  # a cell to a line
    shapes: set[str]


@dataclass(eq=False)
class Column:
    batches: list[_Batch] = field(default_factory=list)
    shapes: set[str] = field(default_factory=set)  # of those cells that are numbers

    @property
    def is_empty(self) -> bool:
        return not any(batch.text.strip() for batch in self.batches)

    def cells(self) -> Iterator[str]:
        return chain.from_iterable(batch.text.split("\n") for batch in self.batches)

    def cell(self, row: int) -> str:
        return next(islice(self.cells(), row, None))

    def add(self, start: int, cells: Iterable[str]) -> None:
        text = "\n".join(map(str.strip, cells))
        shapes = set(numbers.shapes(text))
        self.shapes.update(filter(is_number, shapes - self.shapes))
        self.batches.append(_Batch(start, text, shapes))


class Sheet:
    """The columns of a CSV file from its first row of numbers on, and the rows above that."""

    def __init__(self, text: str) -> None:
        delimiter = _delimiter(islice(_lines(text), _LINES_TO_SEARCH))
        lines = _lines(text, delimiter == " ")
        above, first = _find_start(_split(lines, delimiter))
        self.above = [[cell.strip() for cell in cells] for _, cells in above if len(cells) > 1]
        self.columns: list[Column] = []
        self.length = 0
        self._lines: list[np.ndarray] = []  # of the rows, by batch
        self._add_rows(first)
        done = first[-1][0]
        while batch := list(islice(lines, _BATCH_LINES)):
            done = self._add_lines(batch, lines, delimiter, done)
        marks = numbers.decimal_marks(shape for c in self.columns for shape in c.shapes)
        marks = marks or {"," if delimiter == ";" else "."}
        self._mark = marks.pop() if len(marks) == 1 else None

    def line(self, row: int) -> int:
        return int(np.concatenate(self._lines)[row])

    def fault(self, row: int, cause: object) -> ValueError:
        return ValueError(f"line {self.line(row)}: {cause}")

    def numbers(self, column: Column) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The values of a column, and the rows that have each unit. That may be empty."""
        values = np.empty(self.length)
        rows: dict[str, list[np.ndarray]] = {}
        for start, text, shapes in column.batches:
            try:
                for group in numbers.convert(text, shapes, self._mark):
                    values[start + group.rows] = group.values
                    rows.setdefault(group.unit, []).append(start + group.rows)
            except numbers.CellError as error:
                raise self.fault(start + error.row, error) from None
        return values, {unit: np.concatenate(parts) for unit, parts in rows.items()}

    def _add_lines(self, batch: list[str], rest: Iterator[str], delimiter: str, done: int) -> int:
        """Add lines that follow `done` others, and return how many are done then."""
        text, end = "\n".join(batch), done + len(batch)
        if width := _regular_width(text, delimiter):
            cells = text.replace("\n", delimiter).split(delimiter)
            self._add(np.arange(done, end) + 1, [cells[i::width] for i in range(width)])
            return end
        rows = []
        for row in _split(chain(batch, rest), delimiter, done):  # a quoted cell may reach further
            rows.append(row)
            if row[0] >= end:
                break
        self._add_rows(rows)
        return rows[-1][0] if rows else end

    def _add_rows(self, rows: list[Row]) -> None:
        if rows := [row for row in rows if not _is_comment(row[1])]:
            lines, cells = zip(*rows, strict=True)
            self._add(np.array(lines), zip_longest(*cells, fillvalue=""))

    def _add(self, lines: np.ndarray, columns: Iterable[Sequence[str]]) -> None:
        columns = list(islice(columns, _MOST_COLUMNS + 1))
        if len(columns) > _MOST_COLUMNS:
            raise ValueError(f"it has more than {_MOST_COLUMNS} columns")
        while len(self.columns) < len(columns):
            earlier = [_Batch(0, "\n" * (self.length - 1), {""})] if self.length else []
            self.columns.append(Column(earlier))
        for column, cells in zip_longest(self.columns, columns):
            column.add(self.length, cells or [""] * len(lines))
        self._lines.append(lines)
        self.length += len(lines)


def _regular_width(text: str, delimiter: str) -> int | None:
    """The cells in each line, if all lines are alike and need only be cut at the delimiter."""
    shapes = set(numbers.shapes(text))
    widths = {shape.count(delimiter) + 1 for shape in shapes}
    is_plain = all(shape[:1] in _NUMBER_STARTS and '"' not in shape for shape in shapes)
    has_runs = delimiter == " " and "  " in text
    return widths.pop() if is_plain and len(widths) == 1 and not has_runs else None


def _lines(text: str, is_spaced: bool = False) -> Iterator[str]:
    """The lines in plain characters, made a slab at a time to save memory."""
    slabs = (_plain(match[0].removesuffix("\n"), is_spaced) for match in _SLAB.finditer(text))
    return chain.from_iterable(slab.split("\n") for slab in slabs)


def _plain(text: str, is_spaced: bool) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    if is_spaced:
        text = _SPACE_BEFORE_UNIT.sub("", text.replace("\t", " ")).replace("# ", "#")
    return text.replace("\x1a", "")


def _split(lines: Iterable[str], delimiter: str, done: int = 0) -> Iterator[Row]:
    """The rows that are not empty, of lines that follow `done` others."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = done
    try:
        for cells in reader:
            if done + reader.line_num > line + 1 and _holds_rows(cells):
                raise ValueError(f"line {line + 1}: a quotation mark is not closed")
            line = done + reader.line_num
            if "".join(cells).strip():
                yield line, cells
    except csv.Error as error:
        raise ValueError(f"line {line + 1}: {error}; is a quotation mark not closed?") from error


def _holds_rows(cells: list[str]) -> bool:
    """Whether a quoted cell of several lines has swallowed rows of numbers, and is no note."""
    texts = (cell for cell in cells if not is_number(cell.strip()))
    return any(re.search(r"\d *[;\t|, ] *[-+]?\d", text) for text in texts)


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
    raise ValueError("no row holds two numbers, such as a time and its value")


def _count_numbers(cells: list[str]) -> int:
    return 0 if _is_comment(cells) else sum(is_number(cell.strip()) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "\\", "`")) and bool(_COMMENT.match(cells[0].strip()))
