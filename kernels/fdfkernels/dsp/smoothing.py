"""Values on their way to a target.

A ramp is a function of the frame's number alone, so the size of blocks cannot be heard in it.
"""

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import cast, fma, lane_numbers, maximum, splat
from fdfkernels.compiler.vocabulary import DType, Ramp, Vector

RAMP = np.dtype(
    [("target", np.float64), ("gap", np.float64), ("per_frame", np.float64), ("end", np.int64)],
    align=True,
)


@inline
def aim(ramp: Ramp, present: float, target: float, frame: int, length: float) -> None:
    """Set out from `present` to a new target, and arrive `length` frames from now."""
    if target != ramp.target:
        frames = int(length)
        ramp.target, ramp.gap = target, present - target
        ramp.per_frame, ramp.end = 1 / max(frames, 1), frame + frames


@inline
def is_zero(ramp: Ramp, frame: int) -> bool:
    return ramp.target == 0 and frame >= ramp.end


@inline
def value_at(ramp: Ramp, frame: int) -> float:
    if frame >= ramp.end:
        return ramp.target
    return (ramp.end - frame) * ramp.per_frame * ramp.gap + ramp.target


@inline
def linear(ramp: Ramp, frame: int, dtype: DType) -> Vector:
    """A vector of values from `frame` on, at a steady pace."""
    if frame >= ramp.end:
        return splat(ramp.target, dtype)
    return cast(fma(way_left(ramp, frame), ramp.gap, ramp.target), dtype)


@inline
def way_left(ramp: Ramp, frame: int) -> Vector:
    """From 1 at the ramp's start to 0 at its end."""
    frames_left = splat(ramp.end - frame, np.float64)
    return maximum(frames_left - lane_numbers(frames_left), 0) * ramp.per_frame
