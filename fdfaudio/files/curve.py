"""A delay that changes over time, and the CSV file that describes it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from fdfaudio.common.text import read_text
from fdfaudio.common.units import Duration, parse_duration
from fdfaudio.files.curves.spreadsheet import Row, Sheet, is_number
from fdfaudio.files.info import PathLike, naming, warn

_SPELT_OUT = {
    "us": r"micro ?seconds?|[uμ]secs?",
    "ms": r"milli ?seconds?|millis|msecs?",
    "s": r"seconds?|secs",
    "min": r"minutes?",
    "smp": r"frames?",
    "mm": r"millimet(?:re|er)s?",
    "cm": r"centimet(?:re|er)s?",
    "m": r"met(?:re|er)s?",
    "in": r"inch(?:es)?",
    "ft": r"feet",
}
_DELAY_WORDS = re.compile("delay|distance", re.IGNORECASE)
_TIME_WORDS = re.compile(r"time|^t\b", re.IGNORECASE)


@dataclass(frozen=True)
class Curve:
    """Points joined by straight lines, and level before the first and after the last.

    Times are those of the output and never fall; two points at one time make a jump. `delays`
    holds one sequence for all channels, or one for each.
    """

    times: Sequence[Duration]
    delays: Sequence[Sequence[Duration]]

    def in_samples(self, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
        columns = [[d.samples(sample_rate) for d in row] for row in (self.times, *self.delays)]
        return np.array(columns[0], float), np.array(columns[1:], float)


@dataclass(frozen=True)
class _Column:
    index: int
    name: str

    def cell(self, row: Row) -> str:
        return row.cells[self.index] if self.index < len(row.cells) else ""


def read_curve(path: PathLike) -> Curve:
    """Read a CSV file with a column of times and a column of delays, or one for each channel.

    A unit stands in the cell or in the header. With none, times are seconds and delays are
    milliseconds.
    """
    text = read_text(path)
    with naming(path):
        sheet = Sheet(text)
        time, *delays = _choose_columns(sheet, str(path))
        times = _read_column(sheet, time, "s")
        _check_order(sheet, time, times)
        curve = Curve(times, [_read_column(sheet, column, "ms") for column in delays])
    if any(_lacks_unit(sheet, column) for column in delays):
        remedy = "a header such as time_s,delay_ms or time_s,delay_smp settles it"
        warn(str(path), f"the delays have no unit, and are read as milliseconds ({remedy})")
    return curve


def _choose_columns(sheet: Sheet, name: str) -> list[_Column]:
    """The column of times, then those of delays."""
    columns = _columns_of_numbers(sheet)
    named = [column for column in columns if _DELAY_WORDS.search(column.name)]
    others = [column for column in columns if column not in named] or columns
    time = next((column for column in others if _TIME_WORDS.search(column.name)), others[0])
    delays = [column for column in named or columns if column != time]
    if not delays:
        raise ValueError("there is no column of delays")
    if ignored := [repr(column.name) for column in columns if column not in (time, *delays)]:
        warn(name, f"columns that are not named delay are ignored: {', '.join(ignored)}")
    if len(delays) == 2 and "right" in delays[0].name.lower():
        delays.reverse()
    return [time, *delays]


def _columns_of_numbers(sheet: Sheet) -> list[_Column]:
    """Without columns of notes, and without the row numbers that pandas and R add."""
    names = sheet.header or [""] * max(len(row.cells) for row in sheet.rows)
    for row in sheet.rows:
        if any(map(is_number, row.cells[len(names) :])):
            raise ValueError(
                f"line {row.line} has more cells than the header; "
                "with decimal commas, separate the cells by semicolons"
            )
    columns = [
        column
        for column in starmap(_Column, enumerate(names))
        if _DELAY_WORDS.search(column.name) or any(is_number(column.cell(r)) for r in sheet.rows)
    ]
    return columns[1:] if sheet.header and not columns[0].name and len(columns) > 2 else columns


def _read_column(sheet: Sheet, column: _Column, default_unit: str) -> list[Duration]:
    unit, durations = _unit_in(column.name) or default_unit, []
    for row in sheet.rows:
        with naming(f"line {row.line}"):
            number, own_unit = sheet.number(column.cell(row))
            durations.append(parse_duration(f"{number!r}{_abbreviated(own_unit or unit)}"))
    return durations


def _lacks_unit(sheet: Sheet, column: _Column) -> bool:
    cells = (sheet.number(column.cell(row)) for row in sheet.rows)
    return not _unit_in(column.name) and any(number and not unit for number, unit in cells)


def _unit_in(name: str) -> str | None:
    """The unit in a heading such as "delay (ms)", "delay_ms", "DelayMs" or "Delay in samples"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", name).lower()
    for word in reversed(re.findall(r"[^\W\d]+", _abbreviated(spaced))):
        with suppress(ValueError):
            parse_duration(f"1{word}")
            if word != "in" or re.search(r"[(\[]in[)\]]|inch", spaced):
                return word
    if re.search(r"[(\[].*[)\]]", name):
        raise ValueError(f"the heading {name!r} has an unknown unit: use s, ms, smp or cm")
    return None


def _abbreviated(text: str) -> str:
    for unit, words in _SPELT_OUT.items():
        text = re.sub(rf"\b(?:{words})\b", unit, text)
    return text


def _check_order(sheet: Sheet, column: _Column, times: list[Duration]) -> None:
    for row, before, time in zip(sheet.rows[1:], times, times[1:], strict=False):
        if time.in_samples != before.in_samples and before.value:
            raise ValueError(f"line {row.line}: times must be all in samples or none")
        if time.value < before.value:
            raise ValueError(
                f"line {row.line}: the time {column.cell(row)} is earlier than the one above it"
            )
