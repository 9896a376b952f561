"""Anti-aliasing for a moving delay that plays its input faster than real time.

A delay may reverse, jump and run at any speed, which `pipeline.Stream` cannot follow. So each fast
frame is computed again, through the resampler's low-pass stretched by the speed at that frame.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fdfaudio.filters import Filter, TwoStageTable
from fdfaudio.resampling.lowpass import LOWPASSES, Lowpass
from fdfkernels.dsp.resampling.entries import compiled
from fdfkernels.dsp.resampling.reading import read_stretched

# The low-pass fades in between these speeds. Below them, nothing folds to under 20 kHz at 44.1.
MAX_UNFILTERED_SPEED, _FULLY_FILTERED_SPEED = 1.08, 1.095
FASTEST = 256  # beyond which the cut-off falls no further, since the cost rises with it
RUN = 8  # a speed that lasts fewer frames than this counts as a jump

Source = Callable[[int, int], np.ndarray]  # the input from one frame to another


def reach_at_speed(speed: float, filter: Filter) -> int:
    """The input frames that the stretched low-pass needs on either side of a position."""
    return math.ceil(_lowpass(filter)[0].reach * min(speed, FASTEST)) + 1


@np.errstate(invalid="ignore", over="ignore")  # a delay may be infinite
def fast_frames(delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frames that would alias, and their speeds. `delays` has RUN extra at either end."""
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
    """Low-passed samples at these positions, to replace the unfiltered ones in `plain`."""
    reach, (lowpass, phases) = reach_at_speed(speeds.max(), filter), _lowpass(filter)
    first = math.floor(positions.min()) - reach
    x = source(first, math.ceil(positions.max()) + reach + 1)
    x, y = np.where(np.isfinite(x), x, np.float64(0)), np.zeros((len(plain), x.shape[1]))
    cubics = _cubics(lowpass, phases)
    compiled(read_stretched, y.dtype)(x, positions - float(first), speeds, cubics, phases, y)
    fade = np.interp(speeds, [MAX_UNFILTERED_SPEED, _FULLY_FILTERED_SPEED], [0, 1])[:, None]
    return fade * y + (1 - fade) * plain


def _lowpass(filter: Filter) -> tuple[Lowpass, int]:
    """The low-pass, and how many cubics approximate each sample of its impulse response."""
    is_fine = isinstance(filter, TwoStageTable) and filter.is_fine
    return (LOWPASSES["precise"], 256) if is_fine else (LOWPASSES["transparent"], 64)


@cache
def _cubics(lowpass: Lowpass, phases: int) -> np.ndarray:
    """For each piece of the impulse response, the coefficients of 1, t, t² and t³."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's
    pieces = np.arange(math.ceil(lowpass.reach * phases) + 1)
    values = lowpass.impulse_response((pieces + nodes[:, None]) / phases)
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes, increasing=True), values).T)
