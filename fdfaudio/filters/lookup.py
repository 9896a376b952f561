"""Finding a filter by its name or its file."""

import os
from pathlib import Path

from fdfaudio.filters import classics
from fdfaudio.filters.table import SHIPPED, TABLES, FilterTable
from fdfaudio.filters.two_tap import ClosedForm

NAMES = ("closed-form", *SHIPPED)  # the filters that an effect can switch between
OWN = "own"  # the name of any other filter
CHOICES = (
    f"closed-form, {', '.join(TABLES)}; linear, lagrange4, kaiser32 and the like; or a table's file"
)

Filter = ClosedForm | FilterTable
FilterLike = Filter | str | os.PathLike[str]


def resolve_filter(filter: FilterLike) -> Filter:
    """Return the `ClosedForm` or `FilterTable` that a `filter=` argument stands for.

    `filter` is such an object, the path of a saved table, or a name: "closed-form", "hinf8",
    "hinf16", "hinf32", "transparent", "precise", "linear", "lagrangeN", "kaiserN" or "kaiserN:β",
    where N is an even number of taps up to 64. Any other name raises ValueError.
    """
    if isinstance(filter, Filter):
        return filter
    if not isinstance(filter, str | os.PathLike):
        raise TypeError(f"filter must be a name, a ClosedForm or a FilterTable, not {filter!r}")
    if filter == "closed-form":
        return ClosedForm()
    if filter in TABLES or Path(filter).is_file():
        return FilterTable.load(filter)
    if classic := classics.classic(str(filter)):
        return classic
    raise ValueError(f"unknown filter '{filter}': use {CHOICES}")


def name_of(filter: Filter) -> str:
    """Return the filter's name in `NAMES`, or "own" if it is not one of those."""
    return next((name for name in NAMES if filter == resolve_filter(name)), OWN)
