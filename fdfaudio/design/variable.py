"""A filter for every delay: designs at a few fractions, interpolated into a table."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from fdfaudio.design.checks import Array
from fdfaudio.design.fir import FirProblem
from fdfaudio.design.norm import error_norm
from fdfaudio.design.passivity import make_passive
from fdfaudio.design.weight import Weight
from fdfaudio.filters.table import FilterTable, between, check_shape

# The fractions that are designed: Chebyshev points, on which interpolation is well conditioned.
KNOTS = (chebyshev.chebpts2(13) + 1) / 2
# The share of the optimal error that is given up for the least mean-square error. On recordings,
# this much is worth up to 1 dB over the slack of a single design.
SLACK = 0.01
# Taps are multiples of this, so that float32 and float64 audio meet the very same filter.
_QUANTUM = 2.0**-24


def design_table(
    weight: Weight,
    taps: int = 16,
    *,
    phases: int = 256,
    progress: Callable[[int, int], None] | None = None,
) -> FilterTable:
    """Design a `FilterTable` for `filter=`: an FIR of `taps` taps for every delay, for `weight`.

    It has `phases` rows per sample, and is passive, smooth in the delay and exact at whole samples.
    `progress(done, total)` is called as the work goes on.
    """
    check_shape(taps, phases)
    spans, errors, report = [], [], progress or (lambda done, total: None)
    report(0, taps // 2)
    for whole in range(taps // 2):
        spans.append(design_span(weight, taps, whole, phases))
        errors.append(worst_error_in_span(weight, whole, phases, partial(between, spans[-1])))
        report(whole + 1, taps // 2)
    return FilterTable(
        np.vstack([*(span[:-1] for span in spans), spans[-1][-1]]),
        error=errors[-1],
        short_delay_error=max(errors[:-1], default=errors[-1]),
        weight=(weight.zeros, weight.poles, weight.gain),
    )


def design_span(weight: Weight, taps: int, whole: int, phases: int) -> Array:
    """The rows for the delays from `whole` to `whole + 1`, both included."""
    rows, directions = smooth_span(weight, taps, whole, phases, passive=True)
    # A curve through passive filters strays a little outside them.
    rows[1:-1] = np.reshape([make_passive(row, directions) for row in rows[1:-1]], (-1, taps))
    return np.round(rows / _QUANTUM) * _QUANTUM + 0.0  # adding 0 turns −0 into 0


def smooth_span(
    weight: Weight, taps: int, whole: int, phases: int, *, passive: bool
) -> tuple[Array, Array]:
    """One sample's rows, on a polynomial through the knots, and the middle knot's `directions`."""
    first, last = np.eye(taps)[whole : whole + 2]
    problems = [FirProblem(weight, whole + fraction, taps) for fraction in KNOTS[1:-1]]
    knots = [first, *(problem.solve(passive, slack=SLACK)[0] for problem in problems), last]
    curve = chebyshev.chebfit(2 * KNOTS - 1, knots, len(KNOTS) - 1)
    between = chebyshev.chebval(np.linspace(-1, 1, phases + 1)[1:-1], curve).T
    return np.vstack([first, between, last]), problems[len(problems) // 2].directions


def worst_error_in_span(
    weight: Weight, whole: int, phases: int, taps: Callable[[float], Array]
) -> float:
    """The worst error over one sample of delay, given the taps at each position among its rows."""

    @cache
    def error(position: float) -> float:
        return error_norm(weight, whole + position / phases, taps(position))

    # Errors vary slowly from row to row, but mixing adds its own, most of all half-way between
    # two rows. So find the worst region from a few of those points, and close in on it.
    stride = max(1, phases // 16)
    worst = max(np.arange(0.5, phases, stride), key=error)
    for step in stride / 2.0 ** np.arange(1, stride.bit_length() + 4):
        worst = max(np.clip([worst - step, worst, worst + step], 0, phases - 0.01), key=error)
    return error(worst)
