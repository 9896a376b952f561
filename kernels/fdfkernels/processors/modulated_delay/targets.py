"""From controls to ramps and glides: what every effect works out once per block."""

import math

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.vocabulary import Controls, State
from fdfkernels.dsp.filters import gain_of
from fdfkernels.dsp.glide import PATIENCE_S, move_on, settle, turn
from fdfkernels.dsp.smoothing import is_zero, ramp_to, sooner
from fdfkernels.processors.modulated_delay.heads import NEVER, transition_frames
from fdfkernels.processors.modulated_delay.settings import CROSSFADE, HIGH_CUT_OFF_HZ
from fdfkernels.processors.modulated_delay.state import DEPTH, GLIDES, TURN, base_delays


@inline
def steer_levels(state: State, smoothing: Controls, frame: int) -> None:
    """Aim every ramp at what the applied controls ask for, and set the LFO's pace."""
    controls, rate = state.applied, state.sample_rate
    if state.cut.target == 1 and frame >= state.cut.end:
        state.forgotten = frame
    if is_zero(state.duck, frame):
        state.presence = 0

    pace = rate if frame else 0.0  # on the first frame there is nothing to ramp from
    cut, output = controls.bypass * controls.cut_tail, gain_of(controls.output_gain_db)
    wet = controls.mix * output * gain_of(controls.wet_gain_db) * (1 - 2 * controls.invert)
    low_pass = _pole(controls.high_cut_hz, rate) if controls.high_cut_hz < HIGH_CUT_OFF_HZ else 0.0
    high_pass = _pole(controls.low_cut_hz if controls.low_cut_hz > 1 else 1.0, rate)
    ramp_to(state.dry, (1 - controls.mix) * output, frame, smoothing.mix * pace)
    ramp_to(state.wet, wet * (1 - cut), frame, smoothing.mix * pace)
    ramp_to(state.feedback, controls.feedback * (1 - cut), frame, smoothing.feedback * pace)
    # A freeze closes the loop with one seam: a fade of many trips would average its sound away.
    length = smoothing.freeze * pace
    seam = state.held.shortest / 4 if controls.freeze > cut else length
    ramp_to(state.freeze, controls.freeze * (1 - cut), frame, seam if seam < length else length)
    ramp_to(state.cut, cut, frame, smoothing.bypass * pace)
    ramp_to(state.bypass, controls.bypass, frame, smoothing.bypass * pace)
    ramp_to(state.duck, controls.duck * (1 - controls.bypass), frame, smoothing.duck * pace)
    ramp_to(state.ping_pong, controls.ping_pong, frame, smoothing.ping_pong * pace)
    ramp_to(state.low_pass, low_pass, frame, smoothing.high_cut_hz * pace)
    ramp_to(state.high_pass, high_pass, frame, smoothing.low_cut_hz * pace)
    ramp_to(
        state.low_cut, 1.0 if controls.low_cut_hz > 0 else 0.0, frame, smoothing.low_cut_hz * pace
    )
    ramp_to(state.cut_first, controls.cut_first, frame, smoothing.cut_first * pace)
    ramp_to(state.attenuation, controls.attenuation, frame, smoothing.attenuation * pace)

    hz = controls.bpm / 60 / controls.rate_note if controls.rate_note > 0 else controls.rate_hz
    state.phase_step = np.intp(hz / rate * TURN + 0.5)


@inline
def steer_glides(state: State, frame: int) -> int:
    """Follow the times, the depth and the pitch. Return the frame by which to steer again."""
    controls, rate, due = state.applied, state.sample_rate, NEVER
    left, right = base_delays(controls, rate)
    targets = (
        left,
        right,
        controls.depth_ms * rate / 1000,
        controls.semitones + controls.cents / 100,
    )
    for k in range(GLIDES):
        glide, target = state.glides[k], targets[k]
        if frame == 0:
            settle(glide, target)
        elif target != glide.line.target and (k >= DEPTH or controls.transition != CROSSFADE):
            turn(glide, target, frame, transition_frames(state), PATIENCE_S * rate)
        move_on(glide, frame)
        due = sooner(due, glide.curve.end, frame)
    return due


@inline
def _pole(hz: float, rate: float) -> float:
    return math.exp(-2 * math.pi * hz / rate)
