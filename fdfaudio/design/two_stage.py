"""A filter in two stages: a fixed design at half a sample, and a short table at twice the rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fdfaudio.design.fir import design_fir
from fdfaudio.design.variable import Array, design_span, played_error
from fdfaudio.design.weight import Weight
from fdfaudio.filters.table import READ_TAPS, STAGED_PHASES, TwoStageTable, check_fixed_taps

# A gain this near to 1 is as safe in a loop as a table's own, which rounding leaves above 1.
_HARMLESS_GAIN = 1 + 5e-7
# The read serves a slightly wider band, since resampling sends it what its low-pass half removes.
_WIDER = 1.02


def design_two_stage(
    weight: Weight, taps: int = 96, *, progress: Callable[[int, int], None] | None = None
) -> TwoStageTable:
    """A variable-delay filter for `filter=` with the accuracy of `taps` taps, and a short read.

    It pays where W(s) is flat up to an edge near Nyquist, and then falls steeply. Each stage has a
    gain of at most 1, and so have both: their response is a mean of two of the read's.
    """
    check_fixed_taps(taps)
    report = progress or (lambda done, total: None)
    report(0, 4)
    fixed = _half_way(weight, taps)
    report(1, 4)
    zeros, poles = (np.multiply(roots, _WIDER / 2) for roots in (weight.zeros, weight.poles))
    slow = Weight(zeros, poles, 1).normalised()
    centre = READ_TAPS // 2 - 1
    near, far = (design_span(slow, READ_TAPS, centre + n, STAGED_PHASES // 2) for n in (0, 1))
    report(3, 4)
    table = TwoStageTable(np.vstack([near[:-1], far]), fixed=fixed)

    def error(whole: int, phases: int) -> float:
        def taps_at(position: float) -> Array:
            skip, h = table.taps_at(whole + position / phases)
            return np.pad(h, (skip, 0))

        return played_error(weight, whole, phases, taps_at)

    table = replace(
        table,
        error=error(table.taps // 2 - 1, table.phases),
        short_delay_error=error(0, table.short_table.phases),  # the shortest are the worst
        weight=(weight.zeros, weight.poles, weight.gain),
    )
    report(4, 4)
    return table


def _half_way(weight: Weight, taps: int) -> Array:
    """Passivity doubles the error, so it is asked for only if the free design needs it."""
    for passive in (False, True):
        b = design_fir(weight, (taps - 1) / 2, taps, passive=passive).b
        # The problem is convex and symmetric, so the mean of b and its mirror image is as good.
        b = ((b + b[::-1]) / 2).astype(np.float32).astype(np.float64)
        if abs(np.fft.rfft(b, 256 * taps)).max() <= _HARMLESS_GAIN:
            break
    return b
