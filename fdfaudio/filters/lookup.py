"""Finding a filter by its name or its file, and the classic interpolators, for comparison."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from fdfaudio.filters.table import SHIPPED, TABLES, FilterTable, check_shape
from fdfaudio.filters.two_tap import ClosedForm
from fdfaudio.filters.variable_fir import kaiser_taps, lagrange_taps

NAMES = ("closed-form", *SHIPPED)  # the filters that an effect can switch between
OWN = "own"  # the name of any other filter
CHOICES = (
    f"closed-form, {', '.join(TABLES)}; linear, lagrange4, kaiser32 and the like; or a table's file"
)
_CLASSIC = re.compile(r"lagrange(?P<points>\d*)|kaiser(?P<taps>\d*)(?::(?P<beta>\d+\.?\d*))?")
CLASSICS: dict[str, FilterTable] = {}  # those that have been asked for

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
    if found := classic(str(filter)):
        return found
    raise ValueError(f"unknown filter '{filter}': use {CHOICES}")


def name_of(filter: Filter) -> str:
    """Return the filter's name in `NAMES`, or "own" if it is not one of those."""
    return next((name for name in NAMES if filter == resolve_filter(name)), OWN)


def classic(name: str) -> FilterTable | ClosedForm | None:
    """The filter of a name such as linear, lagrange8 or kaiser32:9.5, or None for any other."""
    if name == "linear":
        return ClosedForm(0)
    if name not in CLASSICS and (match := _CLASSIC.fullmatch(name)):
        if name.startswith("lagrange"):
            CLASSICS[name] = _tabulated(lagrange_taps, int(match["points"] or 4))
        else:
            taps = int(match["taps"] or 32)
            beta = float(match["beta"] or 4.75 + taps * 0.135)  # about the best on recorded music
            CLASSICS[name] = _tabulated(partial(kaiser_taps, beta=beta), taps)
    return CLASSICS.get(name)


def _tabulated(design: Callable[..., np.ndarray], taps: int) -> FilterTable:
    """Short delays use only as many taps as can be centred: off centre, the gain is huge."""
    phases = 256
    check_shape(taps, phases)
    rows = np.zeros((taps // 2 * phases + 1, taps))
    for whole in range(taps // 2):
        delays, used = whole + np.arange(phases) / phases, 2 * (whole + 1)
        rows[whole * phases : (whole + 1) * phases, :used] = design(delays, used)
    rows[::phases] = np.eye(taps // 2 + 1, taps)  # without the rounding in sin(π n)
    return FilterTable(rows)
