"""The effect's read heads: where each voice reads its ring, and how loud."""

import numpy as np

from fdfkernels.effect.motion import flight_time, sweep
from fdfkernels.effect.steering import source_position
from fdfkernels.interpolation import read_vector
from fdfkernels.jit import inline
from fdfkernels.line import Line
from fdfkernels.ramp import eased, is_zero, linear
from fdfkernels.simd import cast, clamp, fma, lane_numbers, minimum, splat
from fdfkernels.vocabulary import Head, State, Vector


@inline
def listen(
    state: State, line: Line, channel: int, samples: Vector, shortest: Vector
) -> tuple[Vector, Vector, Vector]:
    """One channel's dry and wet vectors, and `shortest` lowered to the delays they were read at."""
    frame, dtype = line.frame, line.rings.dtype
    old_share = linear(state.crossfade, frame, dtype)
    dry = wet = splat(0, dtype)
    for is_old in range(1 + (frame < state.crossfade.end)):
        head, share = (state.old_head, old_share) if is_old else (state.head, 1 - old_share)
        voices = int(head.controls.voices)
        # Through zero, the dry signal is one more voice, which stays in the middle of the sweep.
        for voice in range(voices + int(head.controls.through_zero)):
            if head.controls.sound_speed_m_s > 0:
                delay, gain = _passing(state, head, line, channel)
            else:
                delay = _swept(state, head, line, channel, voice)
                gain = splat(head.voice_gain, dtype)
            # This frame is not written yet, so the newest is one frame old.
            delay = clamp(delay, 1, line.max_delay)
            heard = read_vector(line.rings[channel], frame - 1, delay - 1, line.filter)
            shortest = minimum(delay, shortest)
            if voice < voices:
                wet = fma(share * gain, heard, wet)
            else:
                dry = fma(share, heard, dry)
        if not head.controls.through_zero:
            dry = fma(share, samples, dry)
    return dry, wet, shortest


@inline
def _swept(state: State, head: Head, line: Line, channel: int, voice: int) -> Vector:
    """The delay of one voice, from `time` to `time + depth`."""
    frame, controls = line.frame, head.controls
    time = eased(head.time, frame)
    if is_zero(state.depth, frame):
        return time
    depth = eased(state.depth, frame)
    if voice == controls.voices:
        return fma(depth, 0.5, time)
    phase = state.phase + voice * head.voice_phase + channel * head.channel_phase
    return fma(depth, sweep(phase, state.phase_step, controls.shape), time)


@inline
def _passing(state: State, head: Head, line: Line, channel: int) -> tuple[Vector, Vector]:
    """The delay and gain of a passing source, at one of a row of microphones beside its path."""
    frame, rate, controls = line.frame, state.sample_rate, head.controls
    age = splat(frame - head.born, np.float64)
    microphone = (
        controls.spacing_m * (channel - (len(line.rings) - 1) / 2) / max(len(line.rings) - 1, 1)
    )
    x = source_position(head, age + lane_numbers(age), rate) - microphone
    seconds = flight_time(x, controls.distance_m, controls.speed_m_s, controls.sound_speed_m_s)
    # The inverse distance law, with gain 1 at the nearest point.
    further = (seconds * controls.sound_speed_m_s - controls.distance_m) / max(
        controls.distance_m, 1.0
    )
    gain = 1 / fma(linear(state.attenuation, frame, np.float64), further, 1)
    return seconds * rate, cast(gain, line.rings.dtype)
