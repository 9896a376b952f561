"""Parameter smoothing: linear ramps, and single steps of a one-pole filter or a slew limiter.

A ramp is a function of the frame number alone, so the block size is inaudible. Gains follow ramps,
and a delay's `glide` is built on them. Voices keep no ramps, and take one step per control tick.
"""

import math

import numpy as np

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import cast, fma, lane_numbers, maximum, splat
from fdfkernels.numba_tools.vocabulary import DType, Ramp, Vector

RAMP_S = 0.02
_NEAR = 1e-5

RAMP = np.dtype(
    [("target", np.float64), ("gap", np.float64), ("per_frame", np.float64), ("end", np.int64)],
    align=True,
)


@inline
def start_ramp(ramp: Ramp, present: float, target: float, frame: int, length: float) -> None:
    """If the target is new, start from `present` and reach it `length` frames from now."""
    if target != ramp.target:
        frames = int(length)
        ramp.target, ramp.gap = target, present - target
        ramp.per_frame, ramp.end = 1 / max(frames, 1), frame + frames


@inline
def ramp_to(ramp: Ramp, target: float, frame: int, length: float) -> None:
    if target != ramp.target:
        start_ramp(ramp, value_at(ramp, frame), target, frame, length)


@inline
def sooner(due: int, other: int, frame: int) -> int:
    """The earlier of the frames `due` and `other`, ignoring `other` unless it is after `frame`."""
    return other if frame < other < due else due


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
    """The ramp's values for a vector of frames from `frame` on."""
    if frame >= ramp.end:
        return splat(ramp.target, dtype)
    return cast(fma(remaining(ramp, frame), ramp.gap, ramp.target), dtype)


@inline
def remaining(ramp: Ramp, frame: int) -> Vector:
    """The share of the ramp that is left at each frame: from 1 at its start to 0 at its end."""
    frames_left = splat(ramp.end - frame, np.float64)
    return maximum(frames_left - lane_numbers(frames_left), 0) * ramp.per_frame


@inline
def eased(value: float, target: float, share: float) -> float:
    """One step of a one-pole smoother: move by `share` of the gap, and snap when very near."""
    gap = (1 - share) * (value - target)
    return target + gap if abs(gap) > _NEAR else target


@inline
def slewed(value: float, target: float, reach: float) -> float:
    """A slew limiter's step."""
    gap = target - value
    return value + math.copysign(reach, gap) if abs(gap) > reach else target
