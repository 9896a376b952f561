"""The effect's read heads. How they move is in `sweeping`, `passing` and `shifting`."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdfkernels.effect.controls import OWN_FILTER
from fdfkernels.interpolation import Interpolator, read_vector
from fdfkernels.interpolation.form import centre
from fdfkernels.jit import inline
from fdfkernels.line import Line
from fdfkernels.ramp import aim, linear
from fdfkernels.simd import clamp, fma, lane_numbers, minimum, select, splat, view
from fdfkernels.simd.system import pointer
from fdfkernels.vocabulary import Head, State, Vector

# A motion is a module with these two functions.
SteerHeads: TypeAlias = Callable[[State, Line], int]
PlaceVoice: TypeAlias = Callable[[State, Head, Line, int, int], tuple[Vector, Vector]]

NEVER = 2**62


@inline
def listen(
    place_voice: PlaceVoice,
    state: State,
    line: Line,
    channel: int,
    samples: Vector,
    room: Vector,
) -> tuple[Vector, Vector, Vector]:
    """One channel's dry and wet vectors, and `room` lowered to the age of the newest tap read."""
    frame, dtype = line.frame, line.rings.dtype
    old_share = linear(state.crossfade, frame, dtype)
    dry = wet = splat(0, dtype)
    for is_old in range(1 + (frame < state.crossfade.end)):
        head, share = (state.old_head, old_share) if is_old else (state.head, 1 - old_share)
        voices, filter = np.intp(head.controls.voices), _filter_of(state, head, line)
        # Through zero, the dry signal is one more voice, which stays in the middle of the sweep.
        for voice in range(voices + np.intp(head.controls.through_zero)):
            delay, gain = place_voice(state, head, line, channel, voice)
            # This frame is not written yet, so the newest is one frame old.
            delay = clamp(delay, 1, line.max_delay)
            heard = read_vector(line.rings[channel], frame - 1, delay - 1, filter)
            heard = remembered(state, frame, delay, heard)
            room = minimum(delay - centre(filter), room)
            if voice < voices:
                wet = fma(share * gain, heard, wet)
            else:
                dry = fma(share, heard, dry)
        if not head.controls.through_zero:
            dry = fma(share, samples, dry)
    return dry, wet, room


@inline
def _filter_of(state: State, head: Head, line: Line) -> Interpolator:
    if head.controls.filter == OWN_FILTER:
        return line.filter
    shelved = state.shelf[np.intp(head.controls.filter)]
    coefficients = view(pointer(shelved.address), 0, line.rings.dtype, (shelved.coefficients,))
    return Interpolator(shelved.taps, shelved.phases, shelved.cutoff, coefficients)


@inline
def remembered(state: State, frame: int, delay: Vector, heard: Vector) -> Vector:
    """Silence in place of a tail that was cut. Erasing the rings would hold up a callback."""
    if not state.forgotten:
        return heard
    return select(lane_numbers(delay) + (frame - state.forgotten) < delay, 0, heard)


@inline
def hand_over(state: State, frame: int, length: float) -> None:
    """Leave a copy of the head to fade out, and give the head the applied controls."""
    state.old_head = state.head
    state.head.controls, state.head.born = state.applied, frame
    state.crossfade.target = 1
    aim(state.crossfade, 1.0, 0.0, frame, length if frame else 0.0)


@inline
def transition_frames(state: State) -> float:
    return state.applied.transition_time_ms * state.sample_rate / 1000


@inline
def frame_after(start: int, frames: float) -> int:
    """The first frame that is more than so many after `start`. They may be NaN or infinite."""
    if frames < 0:
        return start
    return start + int(frames) + 1 if frames < NEVER else NEVER
