"""Linear, Lagrange and Kaiser-windowed sinc interpolators, for comparison."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fdfaudio.filters.table import FilterTable, check_shape
from fdfaudio.filters.two_tap import ClosedForm
from fdfaudio.filters.variable_fir import kaiser_taps, lagrange_taps

_NAME = re.compile(r"lagrange(?P<points>\d*)|kaiser(?P<taps>\d*)(?::(?P<beta>\d+\.?\d*))?")
MADE: dict[str, FilterTable] = {}


def classic(name: str) -> FilterTable | ClosedForm | None:
    """The filter of a name such as linear, lagrange8 or kaiser32:9.5, or None for any other."""
    if name == "linear":
        return ClosedForm(0)
    if name not in MADE and (match := _NAME.fullmatch(name)):
        if name.startswith("lagrange"):
            MADE[name] = _tabulated(lagrange_taps, int(match["points"] or 4))
        else:
            taps = int(match["taps"] or 32)
            beta = float(match["beta"] or 4.75 + taps * 0.135)  # about the best on recorded music
            MADE[name] = _tabulated(partial(kaiser_taps, beta=beta), taps)
    return MADE.get(name)


def _tabulated(design: Callable[..., NDArray[np.float64]], taps: int) -> FilterTable:
    """Short delays use only as many taps as can be centred: off centre, the gain is huge."""
    phases = 256
    check_shape(taps, phases)
    rows = np.zeros((taps // 2 * phases + 1, taps))
    for whole in range(taps // 2):
        delays, used = whole + np.arange(phases) / phases, 2 * (whole + 1)
        rows[whole * phases : (whole + 1) * phases, :used] = design(delays, used)
    rows[::phases] = np.eye(taps // 2 + 1, taps)  # without the rounding in sin(π n)
    return FilterTable(rows)
