"""Removing what would alias where a moving delay plays its input faster than real time.

A delay may turn, jump and run at any speed, which the resampler's pipeline cannot follow. So each
fast frame is read afresh, through the same low-pass, stretched by the speed at that frame.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fdfaudio.filters import Filter, TwoStageTable
from fdfaudio.resampling.lowpass import LOWPASSES, Lowpass
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.resampling.stretching import read_stretched

# The low-pass fades in between these speeds. Below them, nothing folds to under 20 kHz at 44.1.
MAX_UNFILTERED_SPEED, _FILTERED = 1.08, 1.095
FASTEST = 256  # beyond which the cut-off falls no further, since the cost rises with it
RUN = 8  # the frames for which a speed must last, or else it is a jump
_PHASES = {"transparent": 64, "precise": 256}

Source = Callable[[int, int], np.ndarray]  # the input from one frame to another


def reach_at_speed(speed: float, filter: Filter) -> int:
    """The frames of input that a read needs on either side."""
    return math.ceil(_lowpass(filter)[0].reach * min(speed, FASTEST)) + 1


@np.errstate(invalid="ignore", over="ignore")  # a delay may be infinite
def fast_frames(delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which frames play too fast, and how fast. `delays` has RUN more at either end."""
    half = RUN // 2
    delays = delays.astype(np.float64, copy=False)
    if not (abs(half - np.diff(delays[::half])) > half * MAX_UNFILTERED_SPEED).any():
        return np.empty(0, np.intp), np.empty(0)
    steps = least = most = 1 - np.diff(delays)
    for span in (1, 2, 4):
        least, most = np.minimum(least[span:], least[:-span]), np.maximum(most[span:], most[:-span])
    lasting = np.maximum(least, -most)  # forwards or backwards, over the RUN steps from each on
    lasting = np.where((lasting > MAX_UNFILTERED_SPEED) & (lasting < np.inf), 1.25 * lasting, 0)
    before = np.minimum(lasting[:-RUN], abs(steps[RUN - 1 : -RUN]))
    after = np.minimum(lasting[RUN:], abs(steps[RUN : 1 - RUN]))
    frames = np.flatnonzero((speeds := np.fmax(before, after)) > 0)
    return frames, np.minimum(speeds[frames], FASTEST)


def band_limited(
    source: Source, positions: np.ndarray, speeds: np.ndarray, filter: Filter, plain: np.ndarray
) -> np.ndarray:
    """What takes the place of the `plain` reads at these positions."""
    reach, (lowpass, phases) = reach_at_speed(speeds.max(), filter), _lowpass(filter)
    first = math.floor(positions.min()) - reach
    x = source(first, math.ceil(positions.max()) + reach + 1)
    x, y = np.where(np.isfinite(x), x, np.float64(0)), np.zeros((len(plain), x.shape[1]))
    cubics = _cubics(lowpass, phases)
    compiled(read_stretched, y.dtype)(x, positions - float(first), speeds, cubics, phases, y)
    fade = np.interp(speeds, [MAX_UNFILTERED_SPEED, _FILTERED], [0, 1])[:, None]
    return fade * y + (1 - fade) * plain


def _lowpass(filter: Filter) -> tuple[Lowpass, int]:
    name = "precise" if isinstance(filter, TwoStageTable) and filter.is_fine else "transparent"
    return LOWPASSES[name], _PHASES[name]


@cache
def _cubics(lowpass: Lowpass, phases: int) -> np.ndarray:
    """For each piece of the impulse response, the coefficients of 1, t, t² and t³."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's
    pieces = np.arange(math.ceil(lowpass.reach * phases) + 1)
    values = lowpass.impulse_response((pieces + nodes[:, None]) / phases)
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes, increasing=True), values).T)
