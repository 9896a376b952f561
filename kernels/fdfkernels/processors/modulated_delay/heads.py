"""The read heads. How they move is in `lfo_sweep`, `moving_source` and `splicing`."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator, read_closed_form, split, theorem_2
from fdfkernels.dsp.interpolation.closed_form import read_held
from fdfkernels.dsp.interpolation.form import centre, newest_tap
from fdfkernels.dsp.interpolation.halves import Halves
from fdfkernels.dsp.interpolation.polyphase import hold, locate
from fdfkernels.dsp.interpolation.read import Read, frames_ahead
from fdfkernels.dsp.interpolation.stages import has_stages
from fdfkernels.dsp.line_memory import LineView, filter_in_slot
from fdfkernels.dsp.ring_buffer import place
from fdfkernels.dsp.smoothing import linear, start_ramp
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES, view
from fdfkernels.numba_tools.vocabulary import Head, Ring, State, Vector
from fdfkernels.processors.modulated_delay.state import STILL_TAPS, side_of

# A "motion" is a module with these two functions: one updates the heads, and one gives a delay.
SteerHeads: TypeAlias = Callable[[State, LineView], int]
PlaceVoice: TypeAlias = Callable[[State, Head, LineView, int, int], tuple[Vector, Vector]]

NEVER = 2**62
TICK = LANES  # frames between the steps of a setting that is slewed


@inline
def read_heads(
    read: Read,
    place_voice: PlaceVoice,
    state: State,
    line: LineView,
    channel: int,
    halves: Halves,
    samples: Vector,
    count: int,
) -> tuple[Vector, Vector, int]:
    """One channel's dry and wet vectors, and how many of their `count` frames are valid."""
    frame, dtype, ahead = line.frame, line.rings.dtype, halves.written - line.frame
    if state.still_taps:
        still, ring = state.stills[side_of(state, channel)], line.rings[channel]
        taps = view(still.row, 0, dtype, (STILL_TAPS,))
        if state.still_taps == 2:
            a0, a1 = simd.splat(taps[0], dtype), simd.splat(taps[1], dtype)
            wet = read_held(ring, frame - 1, still.m, a0, a1)
        else:
            wet = simd.slide((ring,), place(ring, frame - STILL_TAPS - still.m), taps, STILL_TAPS)
        return samples, wet, min(count, 1 + ahead + still.m)
    left = linear(state.crossfade, frame, dtype)
    old_share = left * left * (3 - 2 * left)  # with no corner at either end
    dry = wet = simd.splat(0, dtype)
    for is_old in range(1 + (frame < state.crossfade.end)):
        head, share = (state.old_head, old_share) if is_old else (state.head, 1 - old_share)
        voices = np.intp(head.controls.voices)
        filter = filter_in_slot(line.setup, np.intp(head.controls.filter), dtype)
        # Through zero, the dry signal is one more voice, which stays in the middle of the sweep.
        for voice in range(voices + np.intp(head.controls.through_zero)):
            delay, gain = place_voice(state, head, line, channel, voice)
            # This frame is not written yet, so the newest is one frame old.
            delay = simd.clamp(delay, 1, line.max_delay)
            if not ahead and not simd.every(delay > centre(filter) + LANES):
                count = min(count, 1 + frames_ahead(delay - 1, filter))
            # Where voices share a delay, LLVM would work out both forms of Theorem 2 for them all.
            delayed = read(halves, line.rings[channel], frame - 1, delay - simd.pinned(1), filter)
            delayed = mute_cut_tail(state, frame, delay, delayed)
            if voice < voices:
                wet = simd.fma(share * gain, delayed, wet)
            else:
                dry = simd.fma(share, delayed, dry)
        if not head.controls.through_zero:
            dry = simd.fma(share, samples, dry)
    return dry, wet, count


@inline
def read_two_taps(
    halves: Halves, ring: Ring, frame: int, delay: Vector, filter: Interpolator
) -> Vector:
    """The read for a kernel that is compiled with the closed form only."""
    return read_closed_form(ring, frame, delay, filter)


@inline
def cache_still_taps(state: State, line: LineView) -> None:
    """Precompute the taps of a single voice at a constant delay, if it has 2 or 16."""
    dtype = line.rings.dtype
    filter = filter_in_slot(line.setup, np.intp(state.head.controls.filter), dtype)
    is_table = filter.phases != 0
    if state.forgotten or (is_table and (filter.taps != STILL_TAPS or has_stages(filter))):
        return
    state.still_taps = STILL_TAPS if is_table else 2
    for side in range(2):
        target = simd.splat(state.glides[side].curve.target, np.float64)
        delay, still = simd.clamp(target, 1, line.max_delay) - 1, state.stills[side]
        still.m, taps = newest_tap(delay[0], filter), view(still.row, 0, dtype, (STILL_TAPS,))
        if is_table:
            hold(taps, locate(line.rings[0], 0, delay, filter), filter.coefficients, STILL_TAPS)
        else:
            a0, a1 = theorem_2(split(delay, dtype)[1], filter)
            taps[0], taps[1] = a0[0], a1[0]


@inline
def mute_cut_tail(state: State, frame: int, delay: Vector, delayed: Vector) -> Vector:
    """Zero the samples from before a tail was cut. Erasing the buffers would stall a callback."""
    if not state.forgotten:
        return delayed
    return simd.select(simd.lane_numbers(delay) + (frame - state.forgotten) < delay, 0, delayed)


@inline
def start_crossfade(state: State, frame: int, length: float) -> None:
    """Leave a copy of the head to fade out, and give the head the applied controls."""
    simd.copy_record(state.old_head, state.head)
    simd.copy_record(state.head.controls, state.applied)
    state.head.born, state.crossfade.target = frame, 1
    start_ramp(state.crossfade, 1.0, 0.0, frame, length if frame else 0.0)


@inline
def transition_frames(state: State) -> float:
    return state.applied.transition_time_ms * state.sample_rate / 1000


@inline
def next_tick(frame: int, tick: int) -> int:
    return frame - frame % tick + tick


@inline
def frame_after(start: int, frames: float) -> int:
    """The first frame more than `frames` after `start`, or NEVER for NaN and infinity."""
    if frames < 0:
        return start
    return start + int(frames) + 1 if frames < NEVER else NEVER
