"""The signal written to the ring buffers: the input plus feedback, or the frozen loop."""

import numpy as np

from fdfkernels.dsp.easing import easing
from fdfkernels.dsp.glide import position
from fdfkernels.dsp.line_memory import LineView
from fdfkernels.dsp.ring_buffer import place
from fdfkernels.dsp.smoothing import is_zero
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import clamp, every, fma, load_vector, select, splat
from fdfkernels.numba_tools.vocabulary import Array, Record, State, Vector
from fdfkernels.processors.modulated_delay import state as records
from fdfkernels.processors.modulated_delay.heads import mute_cut_tail
from fdfkernels.processors.modulated_delay.state import INPUT, RETURN, WET, Channels

_SILENT = 1e-20  # anything quieter becomes zero, long before it is denormal and slow
_ABSURD = 1e20
_OFFSET = _SILENT**2


@inline
def fed_back(
    state: State, line: LineView, channels: Channels, c: int, count: int, sent: Vector, wet: Vector
) -> Vector:
    """The next vector of one channel's ring."""
    frame, dtype = line.frame, line.rings.dtype
    feedback = easing(state.feedback, frame, dtype)
    if not is_zero(state.ping_pong, frame):
        sent, wet = _ping_pong(state, line, channels, c, sent, wet)
    if not is_zero(state.bypass, frame):  # a bypassed effect takes no more input
        sent = sent * (1 - easing(state.bypass, frame, dtype))
    returned = feedback * wet
    if not every(abs(returned) < 1):  # only what returns is limited, and never the input
        returned = _saturated(returned)
    if not is_undamped(state, frame):
        if not is_zero(state.cut_first, frame):  # the input joins what returns, before the cuts
            joined = sent * easing(state.cut_first, frame, dtype)
            sent, returned = sent - joined, returned + joined
        returned = _damped(state, channels.dampers[c], channels.scratch[c], frame, count, returned)
    fed = sent + returned
    if not is_zero(state.freeze, frame):
        fed = blend(fed, _frozen(state, line, c), easing(state.freeze, frame, dtype))
    return fed


@inline
def begin_freeze(state: State, frame: int) -> None:
    """Record the loop's length, polarity and ping-pong for a freeze that is starting."""
    held = state.held
    for side in range(2):
        time = position(state.glides[side], frame)
        held.frames[side] = time + 0.5 if time > 1 else 1
    held.shortest = min(held.frames[0], held.frames[1])
    held.sign = -1 if state.applied.feedback < 0 else 1
    held.turn = state.applied.ping_pong


@inline
def _frozen(state: State, line: LineView, c: int) -> Vector:
    """The samples of a whole number of frames ago, unfiltered so that they never decay."""
    source = records.partner_of(state, line, c) if state.held.turn else c
    ring, frames = line.rings[source], state.held.frames[records.side_of(state, source)]
    samples = load_vector(ring, place(ring, line.frame - frames)) * state.held.sign
    return mute_cut_tail(state, line.frame, splat(frames, np.float64), samples)


@inline
def _ping_pong(
    state: State, line: LineView, channels: Channels, c: int, sent: Vector, wet: Vector
) -> tuple[Vector, Vector]:
    """Send a pair's input to its left channel, and feed each of the two from the other."""
    amount = easing(state.ping_pong, line.frame, line.rings.dtype)
    other = channels.scratch[records.partner_of(state, line, c)]
    mono = (sent + load_vector(other, INPUT)) * (0.0 if records.side_of(state, c) else 0.5)
    return blend(sent, mono, amount), blend(wet, load_vector(other, WET), amount)


@inline
def is_undamped(state: State, frame: int) -> bool:
    return is_zero(state.low_pass, frame) and is_zero(state.low_cut, frame)


@inline
def _damped(
    state: State, damper: Record, scratch: Array, frame: int, count: int, x: Vector
) -> Vector:
    """A one-pole low-pass, then a one-pole high-pass. Neither has gain above 1."""
    p, q = easing(state.low_pass, frame, np.float64), easing(state.high_pass, frame, np.float64)
    low_cut = easing(state.low_cut, frame, np.float64)
    low_passed, lows = damper.low_passed, damper.lows
    for i in range(count):
        # The offset keeps both filters from fading into denormals. `sanitised` removes it.
        low_passed = p[i] * low_passed + (1 - p[i]) * (x[i] + _OFFSET)
        lows = q[i] * lows + (1 - q[i]) * low_passed
        scratch[RETURN + i] = low_passed - low_cut[i] * lows
    damper.low_passed, damper.lows = low_passed, lows
    return load_vector(scratch, RETURN)


@inline
def _saturated(x: Vector) -> Vector:
    """Exactly x within full scale. Beyond it, a parabola that levels off at ±2."""
    x = clamp(x, -3, 3)
    excess = x - clamp(x, -1, 1)
    return fma(excess * abs(excess), -0.25, x)


@inline
def sanitised(x: Vector) -> Vector:
    """x, with 0 in place of NaN, infinity, and huge or nearly denormal values."""
    return select((abs(x) > _SILENT) & (abs(x) < _ABSURD), x, 0)


@inline
def blend(a: Vector, b: Vector, share: Vector) -> Vector:
    """Exactly a at 0, and exactly b at 1."""
    return fma(share, b, (1 - share) * a)
