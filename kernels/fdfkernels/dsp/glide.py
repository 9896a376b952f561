"""A delay that follows its knob, with no jump in the speed of the tape.

    targets ─▶ straight lines ─▶ their pace at each hop ─▶ a window ─▶ a parabola for each hop

A line joins each target to the next, over the time between them, so a steady turn is a steady
speed however often the knob is read. The window rounds off the corners. It is positive and ends,
so a glide never overshoots, and arrives exactly.
"""

import numpy as np

from fdfkernels.dsp.smoothing import RAMP, aim, value_at, way_left
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import fma, splat
from fdfkernels.numba_tools.vocabulary import Glide, Vector

PATIENCE_S = 0.5  # changes that are nearer than this are one turn of a knob
_HOPS = 16  # in the window, which is half of a transition
_SLACK = 1.25  # a line outlasts its interval, so that a target that is late finds it moving
_WINDOW = np.sin(np.pi * np.arange(1, _HOPS + 1) / (_HOPS + 1)) ** 2 * 2 / (_HOPS + 1)

GLIDE = np.dtype(
    [
        ("line", RAMP),
        ("turned", np.int64),  # the frame of the line's latest target
        ("hop", np.int64),
        ("reached", np.float64),  # by the line, at the end of this hop
        ("paces", np.float64, _HOPS),  # of the line in each hop, the newest first
        ("rests", np.int64),  # the frame from which the window holds no more movement
        # This hop is target - speed u + gap u², while u falls from 1 to 0.
        ("curve", RAMP),
        ("speed", np.float64),
    ],
    align=True,
)


@inline
def settle(glide: Glide, value: float) -> None:
    """Be at rest at a value, at once."""
    glide.line.target = glide.curve.target = glide.reached = value
    glide.line.end = glide.curve.end = glide.rests = glide.turned = 0
    glide.speed = 0
    for k in range(_HOPS):
        glide.paces[k] = 0


@inline
def turn(glide: Glide, target: float, frame: int, transition: float, patience: float) -> None:
    """Set out for a new target. One within `patience` frames of the last is part of one turn."""
    if frame >= glide.rests:
        glide.hop = transition / (2 * _HOPS) if transition > 2 * _HOPS else 1
    present, window = value_at(glide.line, frame), _HOPS * glide.hop
    # A long way takes longer, so that the tape may stop but never runs backwards.
    way, since = abs(target - present), frame - glide.turned
    length = 2 * way - window if way > window else window
    if glide.turned and since < patience and length < _SLACK * since:
        length = _SLACK * since
    aim(glide.line, present, target, frame, length)
    glide.turned, glide.rests = frame, glide.line.end + window


@inline
def move_on(glide: Glide, frame: int) -> None:
    """Lay out the next hop, if the last is over and there is a way left to go."""
    curve, end = glide.curve, frame + glide.hop
    if not curve.end <= frame < glide.rests:
        return
    reached = value_at(glide.line, end)
    pace, speed = reached - glide.reached, 0.0
    for k in range(_HOPS):
        speed += _WINDOW[k] * pace
        glide.paces[k], pace = pace, glide.paces[k]
    curve.target = curve.target + (glide.speed + speed) / 2 if end < glide.rests else reached
    curve.gap, curve.per_frame, curve.end = (speed - glide.speed) / 2, 1 / glide.hop, end
    glide.reached, glide.speed = reached, speed


@inline
def is_at_zero(glide: Glide, frame: int) -> bool:
    return glide.curve.target == 0 and frame >= glide.curve.end


@inline
def gliding(glide: Glide, frame: int) -> Vector:
    """A vector of values from `frame` on, which hold until the end of the hop."""
    curve = glide.curve
    if frame >= curve.end:
        return splat(curve.target, np.float64)
    u = way_left(curve, frame)
    return fma(fma(u, curve.gap, -glide.speed), u, curve.target)


@inline
def position(glide: Glide, frame: int) -> float:
    return gliding(glide, frame)[0]
