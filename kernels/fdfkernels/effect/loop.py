"""The one effect: a modulated delay with feedback.

    x ──┬──────────────────────────────────────────── dry ──┐
        └─▶ + ─▶ ring ─▶ heads and their voices ─┬─── wet ──┴─▶ y
            ▲                                    │
            └─── saturation ◀── damping ◀── feedback

It advances in steps of up to one vector of frames. A step first listens to the rings, then writes
to them, so it is cut short where the delay is shorter than the step.
"""

from functools import cache

import numpy as np
from numba import from_dtype, types

from fdfkernels.effect.heads import listen
from fdfkernels.effect.motion import TURN
from fdfkernels.effect.state import DRY, INPUT, RETURN, STATE, WET, Channels, open_channels
from fdfkernels.effect.steering import steer
from fdfkernels.interpolation import newest_tap
from fdfkernels.jit import entry_point, frames_of, inline, native
from fdfkernels.line import Line, advance, open_line
from fdfkernels.live import PROCESSOR
from fdfkernels.ramp import is_zero, linear
from fdfkernels.ring import write_vector
from fdfkernels.simd import (
    LANES,
    clamp,
    every,
    fma,
    least,
    load_frames,
    load_vector,
    record_at,
    select,
    splat,
    store,
    store_frames,
    view,
)
from fdfkernels.vocabulary import (
    Address,
    Array,
    CFunction,
    Compiled,
    Frames,
    Memory,
    Record,
    State,
    Vector,
)

_SILENT = 1e-20  # anything quieter becomes zero, long before it is subnormal and slow
_ABSURD = 1e20


@inline
def run_effect(state_memory: Memory, line_memory: Memory, x: Frames, y: Frames) -> None:
    """y = the effect on x. `x` has as many channels as `y`, or one that feeds them all."""
    state, line = record_at(state_memory, 0, STATE), open_line(line_memory)
    channels = open_channels(state_memory, len(line.rings), y.dtype)
    state.applied = state.controls
    n = 0
    while n < len(x):
        if _is_undamped(state, line.frame):
            for damper in channels.dampers:
                damper.low_passed = damper.lows = 0
        stop = min(len(x), n + steer(state, line.frame, len(line.rings)) - line.frame)
        while n < stop:
            count = _listen(state, line, channels, x, n, min(LANES, stop - n))
            _play(state, line, channels, y, n, count)
            state.phase = (state.phase + count * state.phase_step) & (TURN - 1)
            line = advance(line_memory, line, count)
            n += count


@inline
def _listen(state: State, line: Line, channels: Channels, x: Frames, n: int, count: int) -> int:
    """Gather each channel's input, dry and wet vectors. Return how many frames of them hold."""
    shortest = splat(np.inf, np.float64)
    for c in range(len(line.rings)):
        samples = _cleaned(load_frames(x, n, count, min(c, x.shape[1] - 1)))
        dry, wet, shortest = listen(state, line, c, samples, shortest)
        scratch = channels.scratch[c]
        store(scratch, INPUT, samples)
        store(scratch, DRY, dry)
        store(scratch, WET, wet)
    if every(shortest > LANES + line.filter.taps // 2):
        return count
    return min(count, 1 + newest_tap(least(shortest) - 1, line.filter))


@inline
def _play(state: State, line: Line, channels: Channels, y: Frames, n: int, count: int) -> None:
    """Write the step's output, and feed the rings."""
    frame, dtype = line.frame, y.dtype
    bypass, feedback = linear(state.bypass, frame, dtype), linear(state.feedback, frame, dtype)
    dry_gain, wet_gain = 1 - linear(state.mix, frame, dtype), linear(state.wet, frame, dtype)
    for c in range(len(line.rings)):
        scratch = channels.scratch[c]
        sent, dry, wet = (
            load_vector(scratch, INPUT),
            load_vector(scratch, DRY),
            load_vector(scratch, WET),
        )
        # A bypassed effect takes no more input, but its tail still reaches the output.
        store_frames(y, n, count, c, fma(wet_gain, wet, _blend(dry_gain * dry, sent, bypass)))

        if not is_zero(state.ping_pong, frame):
            sent, wet = _ping_pong(state, line, channels, c, sent, wet)
        returned = feedback * wet
        if not _is_undamped(state, frame):
            returned = _damped(state, channels.dampers[c], scratch, frame, count, returned)
        write_vector(line.rings[c], frame, _cleaned(fma(1 - bypass, sent, _saturated(returned))))


@inline
def _ping_pong(
    state: State, line: Line, channels: Channels, c: int, sent: Vector, wet: Vector
) -> tuple[Vector, Vector]:
    """Send all input to the first channel, and feed each channel from the one before it."""
    amount = linear(state.ping_pong, line.frame, line.rings.dtype)
    mono = splat(0, line.rings.dtype)
    if c == 0:
        for scratch in channels.scratch:
            mono = fma(load_vector(scratch, INPUT), 1 / len(line.rings), mono)
    neighbour = load_vector(channels.scratch[c - 1], WET)
    return _blend(sent, mono, amount), _blend(wet, neighbour, amount)


@inline
def _is_undamped(state: State, frame: int) -> bool:
    return is_zero(state.low_pass, frame) and is_zero(state.low_cut, frame)


@inline
def _damped(
    state: State, damper: Record, scratch: Array, frame: int, count: int, x: Vector
) -> Vector:
    """A one-pole low-pass, then a one-pole high-pass. Neither has gain above 1."""
    p, q = linear(state.low_pass, frame, np.float64), linear(state.high_pass, frame, np.float64)
    low_cut = linear(state.low_cut, frame, np.float64)
    low_passed, lows = damper.low_passed, damper.lows
    for i in range(count):
        # The offset keeps both filters from fading into subnormals. `_cleaned` removes it.
        low_passed = p[i] * low_passed + (1 - p[i]) * (x[i] + _SILENT**2)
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
def _cleaned(x: Vector) -> Vector:
    """Silence for NaN, infinity and what is nearly either infinite or zero."""
    return select((abs(x) > _SILENT) & (abs(x) < _ABSURD), x, 0)


@inline
def _blend(a: Vector, b: Vector, share: Vector) -> Vector:
    """Exactly a at 0, and exactly b at 1."""
    return fma(share, b, (1 - share) * a)


@cache
def effect_kernel(dtype: np.dtype) -> Compiled:
    """`run_effect`, compiled for one type of sample."""
    state, line = types.uint8[::1], from_dtype(dtype)[::1]
    return entry_point(
        run_effect, types.void(state, line, frames_of(dtype), frames_of(dtype, writable=True))
    )


def _process(
    state: Address, line: Address, x: Address, inputs: int, y: Address, outputs: int, frames: int
) -> None:
    x, y = view(x, 0, np.float32, (frames, inputs)), view(y, 0, np.float32, (frames, outputs))
    run_effect(state, view(line, 0, np.float32, (1,)), x, y)


@cache
def effect_processor() -> CFunction:
    """`run_effect`, compiled for the live callback."""
    return native(_process, PROCESSOR)
