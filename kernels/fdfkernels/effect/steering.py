"""From controls to ramps and heads: everything that the effect works out once per block."""

import math

import numpy as np

from fdfkernels.effect.controls import CROSSFADE, HIGH_CUT_OFF_HZ
from fdfkernels.effect.motion import TURN
from fdfkernels.effect.state import base_delay
from fdfkernels.jit import inline
from fdfkernels.ramp import aim, eased, linear
from fdfkernels.vocabulary import (
    Controls,
    Head,
    Ramp,
    State,
    Value,
)

_RAMP_S = 0.02
_NEVER = 2**62


@inline
def steer(state: State, frame: int, channels: int) -> int:
    """Follow the applied controls from `frame` on. Return the frame by which to steer again."""
    controls, rate = state.applied, state.sample_rate
    # On the first frame there is nothing to ramp from.
    ramp = _RAMP_S * rate if frame else 0.0
    transition = controls.transition_time_ms * rate / 1000 if frame else 0.0

    low_pass = _pole(controls.high_cut_hz, rate) if controls.high_cut_hz < HIGH_CUT_OFF_HZ else 0.0
    _ramp_to(state.low_pass, low_pass, frame, ramp)
    _ramp_to(state.high_pass, _pole(max(controls.low_cut_hz, 1.0), rate), frame, ramp)
    _ramp_to(state.low_cut, 1.0 if controls.low_cut_hz > 0 else 0.0, frame, ramp)
    _ramp_to(state.feedback, controls.feedback, frame, ramp)
    _ramp_to(state.ping_pong, controls.ping_pong, frame, ramp)
    _ramp_to(state.mix, controls.mix, frame, ramp)
    _ramp_to(state.wet, -controls.mix if controls.invert else controls.mix, frame, ramp)
    _ramp_to(state.bypass, controls.bypass, frame, ramp)
    _ramp_to(state.attenuation, controls.attenuation, frame, ramp)
    _glide_to(state.depth, controls.depth_ms * rate / 1000, frame, transition)
    state.phase_step = int(controls.rate_hz / rate * TURN + 0.5)

    _steer_heads(state, frame, channels, transition)
    if frame < state.crossfade.end:
        return state.crossfade.end
    return _end_of_pass(state.head, rate)


@inline
def source_position(head: Head, frames: Value, rate: float) -> Value:
    """Where a passing source is, some frames after its head was made. It is nearest at 0."""
    return frames * (head.controls.speed_m_s / rate) + head.position_m


@inline
def _steer_heads(state: State, frame: int, channels: int, transition: float) -> None:
    controls, head, rate = state.applied, state.head, state.sample_rate
    time = base_delay(controls, rate)
    jumps = controls.transition == CROSSFADE and time != head.time.target
    has_passed = frame >= _end_of_pass(head, rate)
    is_due = frame == 0 or jumps or has_passed or _differ(head.controls, controls)

    if is_due and frame >= state.crossfade.end:  # a crossfade under way finishes first
        state.old_head = head
        position = source_position(head, frame - head.born, rate)
        goes_on = frame > 0 and not has_passed and abs(position) < controls.start_m
        head.position_m = position if goes_on else -controls.start_m
        head.controls, head.born = controls, frame
        # Voices share out the turn, and channels share out the gap between two voices.
        head.voice_gain, head.voice_phase = 1 / controls.voices, TURN / controls.voices
        head.channel_phase = head.voice_phase * controls.spread / channels
        if jumps:
            aim(head.time, time, time, frame, 0.0)
        state.crossfade.target = 1
        aim(state.crossfade, 1.0, 0.0, frame, transition)
    if controls.transition != CROSSFADE:
        _glide_to(head.time, time, frame, transition)


@inline
def _differ(a: Controls, b: Controls) -> bool:
    """Whether two sets of controls differ in something that only a new head can change."""
    voices = a.shape != b.shape or a.voices != b.voices or a.spread != b.spread
    path = a.distance_m != b.distance_m or a.start_m != b.start_m or a.spacing_m != b.spacing_m
    speeds = a.speed_m_s != b.speed_m_s or a.sound_speed_m_s != b.sound_speed_m_s
    return voices or path or speeds or a.through_zero != b.through_zero


@inline
def _end_of_pass(head: Head, rate: float) -> int:
    """The frame at which a source is as far past as it started, and comes round again."""
    frames = (head.controls.start_m - head.position_m) / head.controls.speed_m_s * rate
    return head.born + int(frames) + 1 if frames < _NEVER else _NEVER


@inline
def _ramp_to(ramp: Ramp, target: float, frame: int, length: float) -> None:
    aim(ramp, linear(ramp, frame, np.float64)[0], target, frame, length)


@inline
def _glide_to(ramp: Ramp, target: float, frame: int, length: float) -> None:
    # A long way takes longer, so that the tape may stop but never runs backwards.
    present = eased(ramp, frame)[0]
    aim(ramp, present, target, frame, max(length, 2 * abs(target - present)) if frame else 0.0)


@inline
def _pole(hz: float, rate: float) -> float:
    return math.exp(-2 * math.pi * hz / rate)
