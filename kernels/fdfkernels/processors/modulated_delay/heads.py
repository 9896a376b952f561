"""The read heads. How they move is in `lfo_sweep`, `moving_source` and `splicing`."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import LANES, clamp, every, fma, lane_numbers, select, splat
from fdfkernels.compiler.simd.pinning import pinned
from fdfkernels.compiler.simd.records import copy_record
from fdfkernels.compiler.vocabulary import Head, Ring, State, Vector
from fdfkernels.dsp.interpolation import Interpolator, read_closed_form, split, theorem_2
from fdfkernels.dsp.interpolation.closed_form import read_held
from fdfkernels.dsp.interpolation.form import centre
from fdfkernels.dsp.interpolation.halves import Halves
from fdfkernels.dsp.interpolation.read import frames_ahead
from fdfkernels.dsp.line_memory import Line, shelved
from fdfkernels.dsp.smoothing import aim, linear

# A motion is a module with these two functions, and with a `prefilter` if its heads run fast.
SteerHeads: TypeAlias = Callable[[State, Line], int]
PlaceVoice: TypeAlias = Callable[[State, Head, Line, int, int], tuple[Vector, Vector]]
Read: TypeAlias = Callable[[Halves, Ring, int, Vector, Interpolator], Vector]

NEVER = 2**62


@inline
def listen(
    read: Read,
    place_voice: PlaceVoice,
    state: State,
    line: Line,
    channel: int,
    halves: Halves,
    samples: Vector,
    count: int,
) -> tuple[Vector, Vector, int]:
    """One channel's dry and wet vectors, and how many of `count` frames of them hold."""
    frame, dtype, ahead = line.frame, line.rings.dtype, halves.written - line.frame
    if state.is_still:
        still = state.stills[channel & 1]
        a0, a1 = splat(still.a0, dtype), splat(still.a1, dtype)
        wet = read_held(line.rings[channel], frame - 1, still.m, a0, a1)
        return samples, wet, min(count, 1 + ahead + still.m)
    old_share = linear(state.crossfade, frame, dtype)
    dry = wet = splat(0, dtype)
    for is_old in range(1 + (frame < state.crossfade.end)):
        head, share = (state.old_head, old_share) if is_old else (state.head, 1 - old_share)
        voices, filter = (
            np.intp(head.controls.voices),
            shelved(line.setup, np.intp(head.controls.filter), dtype),
        )
        # Through zero, the dry signal is one more voice, which stays in the middle of the sweep.
        for voice in range(voices + np.intp(head.controls.through_zero)):
            delay, gain = place_voice(state, head, line, channel, voice)
            # This frame is not written yet, so the newest is one frame old.
            delay = clamp(delay, 1, line.max_delay)
            if not ahead and not every(delay > centre(filter) + LANES):
                count = min(count, 1 + frames_ahead(delay - 1, filter))
            # Where voices share a delay, LLVM would work out both forms of Theorem 2 for them all.
            heard = read(halves, line.rings[channel], frame - 1, delay - pinned(1), filter)
            heard = remembered(state, frame, delay, heard)
            if voice < voices:
                wet = fma(share * gain, heard, wet)
            else:
                dry = fma(share, heard, dry)
        if not head.controls.through_zero:
            dry = fma(share, samples, dry)
    return dry, wet, count


@inline
def read_two_taps(
    halves: Halves, ring: Ring, frame: int, delay: Vector, filter: Interpolator
) -> Vector:
    """The read of a loop that has no table."""
    return read_closed_form(ring, frame, delay, filter)


@inline
def hold_still(state: State, line: Line) -> None:
    """Work the closed form's taps out once, for a lone voice that rests at its time."""
    filter = shelved(line.setup, np.intp(state.head.controls.filter), line.rings.dtype)
    state.is_still = filter.phases == 0 and not state.forgotten
    if state.is_still:
        for side in range(2):
            delay = clamp(splat(state.glides[side].curve.target, np.float64), 1, line.max_delay)
            m, d = split(delay - 1, line.rings.dtype)
            a0, a1 = theorem_2(d, filter)
            still = state.stills[side]
            still.m, still.a0, still.a1 = m[0], a0[0], a1[0]


@inline
def remembered(state: State, frame: int, delay: Vector, heard: Vector) -> Vector:
    """Silence in place of a tail that was cut. Erasing the rings would hold up a callback."""
    if not state.forgotten:
        return heard
    return select(lane_numbers(delay) + (frame - state.forgotten) < delay, 0, heard)


@inline
def hand_over(state: State, frame: int, length: float) -> None:
    """Leave a copy of the head to fade out, and give the head the applied controls."""
    copy_record(state.old_head, state.head)
    copy_record(state.head.controls, state.applied)
    state.head.born, state.crossfade.target = frame, 1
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
