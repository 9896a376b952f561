"""A filter for every delay: designs at a few fractions, interpolated into a table.

In two stages, a fixed design at half a sample doubles the rate, and a short table reads from that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array
from fdfaudio.design.fir import FirProblem, design_fir
from fdfaudio.design.norm import error_norm
from fdfaudio.design.passivity import make_passive
from fdfaudio.design.weight import Weight
from fdfaudio.filters import table as tables
from fdfaudio.filters.table import FilterTable, TwoStageTable, between, check_shape

# The fractions that are designed: Chebyshev points, on which interpolation is well conditioned.
KNOTS = (chebyshev.chebpts2(13) + 1) / 2
# The share of the optimal error that is given up for the least mean-square error. On recordings,
# this much is worth up to 1 dB over the slack of a single design.
SLACK = 0.01
# Taps are multiples of this, so that float32 and float64 audio meet the very same filter.
_QUANTUM = 2.0**-24
# A gain this near to 1 is as safe in a loop as a table's own, which rounding leaves above 1.
_HARMLESS_GAIN = 1 + 5e-7
# The second stage serves a slightly wider band, since resampling sends it some transition band.
_WIDER = 1.02
# A fine second stage is exact on all that the fixed stage leaves of the image. Its gain elsewhere
# does not matter, so it need not be passive, which the solver could not reach at this precision.
_FINE_WIDER = 1.2

Progress = Callable[[int, int], None]


def design_table(
    weight: Weight, taps: int = 16, *, phases: int = 256, progress: Progress | None = None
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
        errors.append(_worst_error(weight, whole, phases, partial(between, spans[-1])))
        report(whole + 1, taps // 2)
    return FilterTable(
        np.vstack([*(span[:-1] for span in spans), spans[-1][-1]]),
        error=errors[-1],
        short_delay_error=max(errors[:-1], default=errors[-1]),
        weight=(weight.zeros, weight.poles, weight.gain),
    )


def design_two_stage(
    weight: Weight, taps: int = 96, *, fine: bool = False, progress: Progress | None = None
) -> TwoStageTable:
    """Design a filter for `filter=` as a fixed FIR of `taps` taps and a short variable one.

    It suits a `weight` that is flat up to an edge near Nyquist, and then falls steeply. Its gain is
    at most 1. The variable stage errs by −130 dB, or by −185 dB if it is `fine`, which is slower
    and only pays in float64. `progress(done, total)` is called as the work goes on.
    """
    tables.check_fixed_taps(taps)
    report = progress or (lambda done, total: None)
    report(0, 4)
    fixed = _half_sample_fir(weight, taps, np.float64 if fine else np.float32)
    report(1, 4)
    near, far = (_read_span(weight, half, fine) for half in (0, 1))
    report(3, 4)
    table = TwoStageTable(np.vstack([near[:-1], far]), fixed=fixed)
    if fine and (gain := table.peak_gain()) > tables.MAX_GAIN:
        raise FdfError(f"with a fine read the gain would be {gain:.6g}: give W(s) a wider band")

    def error(whole: int, phases: int) -> float:
        def taps_at(position: float) -> Array:
            skip, h = table.taps_at(whole + position / phases)
            return np.pad(h, (skip, 0))

        return _worst_error(weight, whole, phases, taps_at)

    table = replace(
        table,
        error=error(table.taps // 2 - 1, table.phases),
        short_delay_error=error(0, table.short_table.phases),  # the shortest are the worst
        weight=(weight.zeros, weight.poles, weight.gain),
    )
    report(4, 4)
    return table


def design_span(weight: Weight, taps: int, whole: int, phases: int) -> Array:
    """The rows for the delays from `whole` to `whole + 1`, both included."""
    rows, directions = _smooth_span(weight, taps, whole, phases, passive=True)
    # A curve through passive filters strays a little outside them.
    rows[1:-1] = np.reshape([make_passive(row, directions) for row in rows[1:-1]], (-1, taps))
    return np.round(rows / _QUANTUM) * _QUANTUM + 0.0  # adding 0 turns −0 into 0


def _smooth_span(
    weight: Weight, taps: int, whole: int, phases: int, *, passive: bool
) -> tuple[Array, Array]:
    """One sample's rows, on a polynomial through the knots, and the middle knot's `directions`."""
    first, last = np.eye(taps)[whole : whole + 2]
    problems = [FirProblem(weight, whole + fraction, taps) for fraction in KNOTS[1:-1]]
    knots = [first, *(problem.solve(passive, slack=SLACK)[0] for problem in problems), last]
    curve = chebyshev.chebfit(2 * KNOTS - 1, knots, len(KNOTS) - 1)
    between = chebyshev.chebval(np.linspace(-1, 1, phases + 1)[1:-1], curve).T
    return np.vstack([first, between, last]), problems[len(problems) // 2].directions


def _worst_error(weight: Weight, whole: int, phases: int, taps: Callable[[float], Array]) -> float:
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


def _read_span(weight: Weight, half: int, fine: bool) -> Array:
    """The rows for the first or the second half of a sample."""
    wider, taps = (_FINE_WIDER, tables.FINE_TAPS) if fine else (_WIDER, tables.READ_TAPS)
    zeros, poles = (np.multiply(roots, wider / 2) for roots in (weight.zeros, weight.poles))
    slow, whole = Weight(zeros, poles, 1).normalised(), taps // 2 - 1 + half
    if not fine:
        return design_span(slow, taps, whole, tables.STAGED_PHASES // 2)
    return _smooth_span(slow, taps, whole, tables.FINE_PHASES // 2, passive=False)[0]


def _half_sample_fir(weight: Weight, taps: int, precision: type[np.floating]) -> Array:
    """The FIR for half a sample. Passivity doubles its error, so is imposed only if needed."""
    for passive in (False, True):
        b = design_fir(weight, (taps - 1) / 2, taps, passive=passive).b
        # The problem is convex and symmetric, so the mean of b and its mirror image is as good.
        b = ((b + b[::-1]) / 2).astype(precision).astype(np.float64)
        if abs(np.fft.rfft(b, 256 * taps)).max() <= _HARMLESS_GAIN:
            break
    return b
