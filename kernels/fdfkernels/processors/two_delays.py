"""The Delay plugin's engine: the delay line in two stages, read twice for each channel.

    x ─▶ line ─┬─▶ at the latency + its delay ─▶ polarity ─┬─▶ y
               └─▶ at the latency ─────────────── bypass ──┘

The host takes the latency away again, so a delay may be negative. Its limits are the longest delay,
as seconds and as samples beyond them, and the speed of sound.
"""

import math

import numpy as np

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import LANES, fma, load_frames, record_at, splat, store_frames, view
from fdfkernels.compiler.simd.foreign import planar
from fdfkernels.compiler.vocabulary import Address, Array, Controls, Frames, Memory, State
from fdfkernels.contract import (
    EntryPoints,
    Plan,
    entry_points,
    open_instance,
    own_filter,
)
from fdfkernels.dsp.delay_line import line_runner
from fdfkernels.dsp.glide import GLIDE, gliding, move_on, settle, turn
from fdfkernels.dsp.interpolation.form import Interpolator, centre
from fdfkernels.dsp.interpolation.stages import PHASES
from fdfkernels.dsp.line_memory import CHUNK, Line, open_line
from fdfkernels.dsp.ring_buffer import MIRROR
from fdfkernels.dsp.smoothing import RAMP, linear
from fdfkernels.plugin.delay_controls import CONTROLS
from fdfkernels.processors.modulated_delay.targets import PATIENCE_S, RAMP_S, ramp_to, sooner

_TRANSITION_S = 0.05
_READS = 4  # the channels' own, and then their bypassed ones

STATE = np.dtype(
    [
        ("sample_rate", np.float64),
        ("sound_speed_m_s", np.float64),
        ("glides", GLIDE, _READS),
        ("gains", RAMP, _READS),
        ("delays", np.float64, _READS * CHUNK),
        ("heard", np.float32, _READS * CHUNK),
    ],
    align=True,
)
_STATE_BYTES = STATE.itemsize
_run_line = inline(line_runner(PHASES))


def engine() -> EntryPoints:
    return entry_points(_plan, _begin, _run, latency=_report_latency)


@inline
def _plan(limits: Array, sample_rate: float, channels: int) -> Plan:
    return Plan(_STATE_BYTES + 0, limits[0] * sample_rate + limits[1] + MIRROR, 2 * channels)


@inline
def _begin(memory: Memory, baked: Address, limits: Array, sample_rate: float) -> None:
    state = record_at(memory, 0, STATE)
    state.sample_rate, state.sound_speed_m_s = sample_rate, limits[2]


def _report_latency(baked: Address, controls: Address, sample_rate: float) -> int:
    return _latency(record_at(controls, 0, CONTROLS), sample_rate, own_filter(baked))


@inline
def _latency(controls: Controls, sample_rate: float, filter: Interpolator) -> int:
    """The lookahead, and room for the whole filter before it."""
    frames = math.ceil(controls.lookahead * sample_rate / 1000)
    return frames + centre(filter) if frames else 0


def _run(
    memory: Address,
    controls: Address,
    beat: float,
    x0: Address,
    x1: Address,
    y0: Address,
    y1: Address,
    frames: int,
) -> None:
    channels, state_memory, line_memory = open_instance(memory)
    state, reads, n = record_at(state_memory, 0, STATE), 2 * channels, 0
    x, y = planar(x0, x1, frames, channels), planar(y0, y1, frames, channels)
    heard = view(state.heard, 0, np.float32, (reads, CHUNK)).T
    delays = view(state.delays, 0, np.float64, (reads, CHUNK)).T
    while n < frames:
        line = open_line(line_memory)
        due = _steer(state, record_at(controls, 0, CONTROLS), line, channels)
        count = min(frames - n, due - line.frame)
        rows = _lay_out(state, line.frame, delays[:count])
        _run_line(line_memory, x[n : n + count], delays[:rows], heard[:count])
        _mix(state, line.frame, heard, y[n : n + count])
        n += count


@inline
def _steer(state: State, controls: Controls, line: Line, channels: int) -> int:
    """Aim each read's delay and gain. Return the frame by which to steer again."""
    rate, frame, due = state.sample_rate, line.frame, line.frame + CHUNK
    latency = _latency(controls, rate, line.filter)
    for k in range(2 * channels):
        glide, delay, gain = state.glides[k], float(latency), controls.bypass
        if k < channels:
            side = controls.sides[k]
            seconds = side.time_ms / 1000 + side.distance_m / state.sound_speed_m_s
            delay += side.samples + side.fine + seconds * rate
            delay = max(delay, float(centre(line.filter) if latency else 0))
            gain = (1 - controls.bypass) * (1 - 2 * side.invert)
        ramp_to(state.gains[k], gain, frame, RAMP_S * rate if frame else 0.0)
        if frame == 0:
            settle(glide, delay)
        elif delay != glide.line.target:
            turn(glide, delay, frame, _TRANSITION_S * rate, PATIENCE_S * rate)
        move_on(glide, frame)
        due = sooner(due, glide.curve.end, frame)
    return due


@inline
def _lay_out(state: State, frame: int, delays: Frames) -> int:
    """Fill in the delays, and return how many rows they take: one, while all of them hold."""
    rows = 1
    for k in range(delays.shape[1]):
        if frame < state.glides[k].curve.end:
            rows = len(delays)
    for k in range(delays.shape[1]):
        for n in range(0, rows, LANES):
            store_frames(delays, n, min(LANES, rows - n), k, gliding(state.glides[k], frame + n))
    return rows


@inline
def _mix(state: State, frame: int, heard: Frames, y: Frames) -> None:
    for channel in range(y.shape[1]):
        for n in range(0, len(y), LANES):
            count, mixed = min(LANES, len(y) - n), splat(0, y.dtype)
            for is_bypassed in range(2):
                k = channel + is_bypassed * y.shape[1]
                gain = linear(state.gains[k], frame + n, y.dtype)
                mixed = fma(gain, load_frames(heard, n, count, k), mixed)
            store_frames(y, n, count, channel, mixed)
