"""A table as points in time: which column is which, and the unit of every number.

What the table leaves unsaid is assumed aloud, in one warning. What it leaves unclear is refused.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fdfaudio.common.text import read_text
from fdfaudio.files.curves.headings import Heading, Quantity, abbreviated, choices, is_unit
from fdfaudio.files.curves.numbers import CLOCK, is_number
from fdfaudio.files.curves.spreadsheet import Column, Sheet
from fdfaudio.files.info import PathLike, naming, warn

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
SAMPLES = {"smp": 1.0, "frames": 1.0}
FRAMES_DOUBT = {"frames": "frames are read as samples of audio (write smp to settle it)"}
_TIME = Quantity(
    "time",
    r"t|times?|timestamp|start|position|zeit|temps|tiempo|tijd",
    [*SECONDS, *SAMPLES],
    "s",
    "seconds",
    doubts=FRAMES_DOUBT,
)
_AUDACITY_TIME = re.compile(r"\d+[.,]\d{6}")


class Series(NamedTuple):
    """The numbers of a column as they were typed, and the rows that have each unit."""

    values: np.ndarray
    units: dict[str, np.ndarray]

    def scaled(self, worths: Mapping[str, float]) -> np.ndarray:
        """Each value times the worth of its unit, if that has one."""
        values = self.values.copy()
        for unit, rows in self.units.items():
            values[rows] *= worths.get(unit, 1)
        return values

    def has(self, units: Mapping[str, object]) -> np.ndarray:
        """For each row, whether its unit is one of these."""
        found = np.zeros(len(self.values), bool)
        for unit, rows in self.units.items():
            found[rows] = unit in units
        return found


class Points(NamedTuple):
    times: np.ndarray  # they never fall
    in_samples: bool  # or else the times are seconds
    columns: list[Series]  # in the order of the channels
    rows: np.ndarray  # of the columns, one for each time


def read_points(path: PathLike, quantity: Quantity) -> Points:
    """Read a CSV file or an Audacity label track, with times and columns of `quantity`."""
    text = read_text(path, f"a curve is a table of times and {quantity.name}s, saved as CSV")
    with naming(path):
        table = _Table(Sheet(text), quantity)
        points = table.labels() or table.points()
    if table.guesses:
        warn(str(path), "; ".join(dict.fromkeys(table.guesses)))
    return points


class _Table:
    def __init__(self, sheet: Sheet, quantity: Quantity) -> None:
        self.sheet, self.quantity = sheet, quantity
        self.guesses: list[str] = []
        header = _header(sheet.above)
        self.has_header = bool(header)
        for column in sheet.columns[len(header) :]:
            if header and column.shapes:
                row = next(row for row, cell in enumerate(column.cells()) if is_number(cell))
                raise ValueError(
                    f"line {sheet.line(row)} has more cells than the header; "
                    "with decimal commas, separate the cells by semicolons"
                )
        header += [""] * len(sheet.columns)
        self.headings = dict(zip(sheet.columns, map(Heading, header), strict=False))

    def points(self) -> Points:
        time, *columns = self._choose()
        times, in_samples = self._times(time)
        rows = np.arange(len(times))
        self._check_order(times, rows, [time])
        series = [self._series(column, self.quantity) for column in self._by_channel(columns)]
        return Points(times, in_samples, series, rows)

    def labels(self) -> Points | None:
        """A label track has a start, an end and a text. A value holds for its label's length."""
        columns = [column for column in self.sheet.columns if not column.is_empty]
        if not self._is_label_track(columns):
            return None
        (starts, in_samples), (ends, ends_in_samples) = map(self._times, columns[:2])
        if in_samples != ends_in_samples:
            raise ValueError("times must be all in samples or none")
        if not self.has_header:
            self.guesses.clear()  # Audacity counts in seconds
        is_point = np.column_stack([np.ones(len(starts), bool), ends != starts])
        times, rows = np.column_stack([starts, ends])[is_point], is_point.nonzero()[0]
        self._check_order(times, rows, columns[:2])
        if len(columns) < 3 or not columns[2].shapes:
            raise ValueError(f"it is a label track, and each label must be a {self.quantity.name}")
        return Points(times, in_samples, [self._series(columns[2], self.quantity)], rows)

    def _is_label_track(self, columns: list[Column]) -> bool:
        if self.has_header:
            return len(columns) == 3 and self.headings[columns[1]].has("end|stop")
        if len(columns) not in (2, 3) or len(self.sheet.columns) < 3:
            return False
        (starts, _), (ends, units) = map(self.sheet.numbers, columns[:2])
        if set(units) != {""} or (ends < starts).any():
            return False
        like_audacity = [
            bool(c.shapes) and all(map(_AUDACITY_TIME.fullmatch, c.shapes)) for c in columns
        ]
        has_units = any(not shape[-1].isdigit() for c in columns[2:] for shape in c.shapes)
        are_points = ends.any() and (ends == starts).all() and len(columns) == 3
        return bool(has_units or are_points or (all(like_audacity[:2]) and sum(like_audacity) == 2))

    def _choose(self) -> list[Column]:
        """The column of times, then those of values."""
        name, headings = self.quantity.name, self.headings
        named = [c for c, heading in headings.items() if heading.has(self.quantity.words)]
        columns = [c for c in headings if c.shapes or c in named or headings[c].speaker is not None]
        others = [column for column in columns if column not in named]
        if not others:
            raise ValueError("there is no column of times: head one time_s")
        time = next((column for column in others if headings[column].has(_TIME.words)), others[0])
        if self.has_header and not headings[time].has(_TIME.words) and self._is_vague(time, _TIME):
            self.guesses.append(f"{headings[time]!r} is taken for the time")
        others.remove(time)
        if self.has_header and others and others[0] is columns[0] and self._counts_rows(others[0]):
            del others[0]
        channels = [column for column in others if headings[column].speaker is not None]
        channels = [column for column in channels if not self._is_vague(column, self.quantity)]
        chosen = [c for c in columns if c in named + channels] or others
        if not chosen:
            raise ValueError(f"there is no column of {name}s")
        if ignored := [repr(headings[column]) for column in others if column not in chosen]:
            self.guesses.append(
                f"columns that are not named {name} are ignored: {', '.join(ignored)}"
            )
        for column in chosen:
            if self.has_header and column not in named and self._is_vague(column, self.quantity):
                self.guesses.append(f"{headings[column]!r} is taken for a {name}")
        return [time, *chosen]

    def _is_vague(self, column: Column, quantity: Quantity) -> bool:
        heading = self.headings[column]
        return not heading.text or bool(heading.strange_words(quantity))

    def _counts_rows(self, column: Column) -> bool:
        """Whether these are the row numbers that pandas and R add."""
        return not self.headings[column].text and all(map(str.isdigit, column.shapes))

    def _by_channel(self, columns: list[Column]) -> list[Column]:
        headings = [self.headings[column] for column in columns]
        listed = ", ".join(map(repr, headings))
        speakers, numbers = [h.speaker for h in headings], [h.number for h in headings]
        if len(columns) == 1 and (speakers != [None] or numbers != [None]):
            self.guesses.append(f"{listed} is taken for every channel")
            return columns
        for places in (speakers, numbers):
            known = sorted({place for place in places if place is not None})
            if len(known) == len(columns):
                if places is numbers and known[-1] > len(known):
                    self.guesses.append(f"{listed} are taken for the channels in rising order")
                return [columns[places.index(place)] for place in known]
        if len(columns) > 1 and self.has_header:
            if any(heading.speaker not in (None, i) for i, heading in enumerate(headings)):
                raise ValueError(f"the channels of {listed} are unclear; number them from 1")
            self.guesses.append(f"{listed} are taken for the channels in that order")
        return columns

    def _times(self, column: Column) -> tuple[np.ndarray, bool]:
        series = self._series(column, _TIME)
        times, in_samples = series.scaled(SECONDS), series.has(SAMPLES)
        counted = np.flatnonzero(times)  # zero is zero in any unit
        if len(mixed := counted[in_samples[counted] != in_samples[counted[:1]]]):
            raise self.sheet.fault(mixed[0], "times must be all in samples or none")
        return times, bool(in_samples[counted].any())

    def _check_order(self, times: np.ndarray, rows: np.ndarray, columns: list[Column]) -> None:
        if len(falls := np.flatnonzero(np.diff(times) < 0)):
            before, row = rows[falls[0]], rows[falls[0] + 1]
            cell = columns[-1 if before == row else 0].cell(row)
            raise self.sheet.fault(row, f"the time {cell} is earlier than the one before it")

    def _series(self, column: Column, quantity: Quantity) -> Series:
        heading, (values, typed) = self.headings[column], self.sheet.numbers(column)
        headed = heading.unit(quantity)
        units: dict[str, np.ndarray] = {}
        for word, rows in typed.items():
            if word.startswith(CLOCK):
                unit = "min" if word == CLOCK and (heading.counts_hours or headed == "h") else "s"
            else:
                unit = abbreviated(word) or headed or self._assume(heading, quantity, values[rows])
            if unit not in quantity.units:
                cause = f"{column.cell(rows[0])!r} has the unknown unit {word!r}"
                raise self.sheet.fault(rows[0], f"{cause}: use one of {choices(quantity)}")
            if unit in quantity.doubts:
                self.guesses.append(quantity.doubts[unit])
            units[unit] = np.concatenate([units[unit], rows]) if unit in units else rows
        return Series(values, units)

    def _assume(self, heading: Heading, quantity: Quantity, values: np.ndarray) -> str:
        """The unit of bare numbers under a heading that names none."""
        if heading.has_unknown_unit(quantity):
            raise ValueError(
                f"the heading {heading!r} has an unknown unit: use one of {choices(quantity)}"
            )
        if values.any() and (heading.has(quantity.needs_unit) or heading.has_clock):
            raise ValueError(
                f"the numbers under {heading!r} need a unit; add one of {choices(quantity)} to it"
            )
        if values.any() and quantity.usual_name:
            self.guesses.append(
                f"the {quantity.name}s have no unit, and are read as {quantity.usual_name} "
                f"(a heading such as {quantity.name}_{quantity.usual_unit} settles it)"
            )
        return quantity.usual_unit


def _header(above: list[list[str]]) -> list[str]:
    """The last row of several cells above the numbers, with the row of units under it, if any."""
    units: list[str] = []
    if above and all(map(is_unit, filter(None, above[-1]))):
        *above, units = above
    names = next((cells for cells in reversed(above) if sum(map(bool, cells)) > 1), [])
    width = max(len(names), len(units))
    names, units = ([*cells, *[""] * (width - len(cells))] for cells in (names, units))
    return [f"{name} {unit}".strip() for name, unit in zip(names, units, strict=True)]
