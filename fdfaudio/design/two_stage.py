"""A filter in two stages: a fixed design at half a sample, and a short table at twice the rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array
from fdfaudio.design.fir import design_fir
from fdfaudio.design.variable import design_span, smooth_span, worst_error_in_span
from fdfaudio.design.weight import Weight
from fdfaudio.filters.table import (
    FINE_PHASES,
    FINE_TAPS,
    MAX_GAIN,
    READ_TAPS,
    STAGED_PHASES,
    TwoStageTable,
    check_fixed_taps,
)

# A gain this near to 1 is as safe in a loop as a table's own, which rounding leaves above 1.
_HARMLESS_GAIN = 1 + 5e-7
# The second stage serves a slightly wider band, since resampling sends it some transition band.
_WIDER = 1.02
# A fine second stage is exact on all that the fixed stage leaves of the image. Its gain elsewhere
# does not matter, so it need not be passive, which the solver could not reach at this precision.
_FINE_WIDER = 1.2


def design_two_stage(
    weight: Weight,
    taps: int = 96,
    *,
    fine: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> TwoStageTable:
    """Design a filter for `filter=` as a fixed FIR of `taps` taps and a short variable one.

    It suits a `weight` that is flat up to an edge near Nyquist, and then falls steeply. Its gain is
    at most 1. The variable stage errs by −130 dB, or by −185 dB if it is `fine`, which is slower
    and only pays in float64. `progress(done, total)` is called as the work goes on.
    """
    check_fixed_taps(taps)
    report = progress or (lambda done, total: None)
    report(0, 4)
    fixed = _half_sample_fir(weight, taps, np.float64 if fine else np.float32)
    report(1, 4)
    near, far = (_read_span(weight, half, fine) for half in (0, 1))
    report(3, 4)
    table = TwoStageTable(np.vstack([near[:-1], far]), fixed=fixed)
    if fine and (gain := table.peak_gain()) > MAX_GAIN:
        raise FdfError(f"with a fine read the gain would be {gain:.6g}: give W(s) a wider band")

    def error(whole: int, phases: int) -> float:
        def taps_at(position: float) -> Array:
            skip, h = table.taps_at(whole + position / phases)
            return np.pad(h, (skip, 0))

        return worst_error_in_span(weight, whole, phases, taps_at)

    table = replace(
        table,
        error=error(table.taps // 2 - 1, table.phases),
        short_delay_error=error(0, table.short_table.phases),  # the shortest are the worst
        weight=(weight.zeros, weight.poles, weight.gain),
    )
    report(4, 4)
    return table


def _read_span(weight: Weight, half: int, fine: bool) -> Array:
    """The rows for the first or the second half of a sample."""
    wider = _FINE_WIDER if fine else _WIDER
    zeros, poles = (np.multiply(roots, wider / 2) for roots in (weight.zeros, weight.poles))
    slow = Weight(zeros, poles, 1).normalised()
    if not fine:
        return design_span(slow, READ_TAPS, READ_TAPS // 2 - 1 + half, STAGED_PHASES // 2)
    whole = FINE_TAPS // 2 - 1 + half
    return smooth_span(slow, FINE_TAPS, whole, FINE_PHASES // 2, passive=False)[0]


def _half_sample_fir(weight: Weight, taps: int, precision: type[np.floating]) -> Array:
    """The FIR for half a sample. Passivity doubles its error, so is imposed only if needed."""
    for passive in (False, True):
        b = design_fir(weight, (taps - 1) / 2, taps, passive=passive).b
        # The problem is convex and symmetric, so the mean of b and its mirror image is as good.
        b = ((b + b[::-1]) / 2).astype(precision).astype(np.float64)
        if abs(np.fft.rfft(b, 256 * taps)).max() <= _HARMLESS_GAIN:
            break
    return b
