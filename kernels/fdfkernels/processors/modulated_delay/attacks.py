"""Onset detection for the pitch shifter: a peak that stands well above those before it."""

import math

import numpy as np

from fdfkernels.dsp.line_memory import LineView
from fdfkernels.dsp.ring_buffer import place
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import (
    LANES,
    lane_numbers,
    least,
    load_vector,
    minimum,
    select,
    splat,
)
from fdfkernels.numba_tools.vocabulary import State

HOP_S = 0.001
_RISE = 2.2  # 7 dB. The pulses of a bass note come too close together to rise by this much.
_KEPT = math.exp(-HOP_S / 0.05)
_QUIETEST = 1e-3


@inline
def is_attack(state: State, line: LineView, end: int, hop: int) -> bool:
    """Whether an onset lies in the `hop` frames before the frame `end`."""
    lowest = splat(0, line.rings.dtype)
    for ring in line.rings:
        for done in range(0, hop, LANES):
            samples = load_vector(ring, place(ring, end - hop + done))
            is_inside = lane_numbers(samples) < hop - done
            lowest = minimum(lowest, select(is_inside, 0 - abs(samples), 0))
    peak, held = np.float64(-least(lowest)), max(state.held_peak, _QUIETEST)
    state.held_peak = max(peak, held * _KEPT)
    return bool(peak > _RISE * held)
