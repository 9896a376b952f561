"""A cubic ramp for gains, since the corners of a linear one are heard as faint clicks.

It starts with the slope of the ramp that it interrupts, ends with a slope of 0, and never leaves
the range of its targets. `smoothing.is_zero` works on it too.
"""

import numpy as np

from fdfkernels.dsp.smoothing import RAMP, remaining, start_ramp
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import cast, fma, splat
from fdfkernels.numba_tools.vocabulary import DType, Ramp, Vector

# Its value is target + u² (gap + bend (u - 1)), while u falls from 1 to 0.
EASE = np.dtype([*RAMP.descr, ("bend", np.float64)], align=True)


@inline
def ease_to(ramp: Ramp, target: float, frame: int, length: float) -> None:
    if target == ramp.target:
        return
    u = max(ramp.end - frame, 0) * ramp.per_frame
    old_gap = u * u * (ramp.gap + ramp.bend * (u - 1))
    slope = u * (2 * ramp.gap + ramp.bend * (3 * u - 2)) * ramp.per_frame * int(length)
    present = ramp.target + old_gap
    gap = present - target
    # A cubic whose first slope is at most three times its way does not overshoot.
    slope = min(max(slope, 3 * min(gap, old_gap, 0.0)), 3 * max(gap, old_gap, 0.0))
    start_ramp(ramp, present, target, frame, length)
    ramp.bend = slope - 2 * gap


@inline
def easing(ramp: Ramp, frame: int, dtype: DType) -> Vector:
    """The ramp's values for a vector of frames from `frame` on."""
    if frame >= ramp.end:
        return splat(ramp.target, dtype)
    u = remaining(ramp, frame)
    return cast(fma(u * u, fma(u - 1, ramp.bend, ramp.gap), ramp.target), dtype)
