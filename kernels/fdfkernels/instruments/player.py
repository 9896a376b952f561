"""The one kernel of every instrument: it runs a model for each note, and mixes the voices.

A voice looks at the controls and retunes once every TICK frames, counted from the start of its
note, so the size of blocks cannot be heard.
"""

import math
from functools import cache
from types import ModuleType

import numpy as np
from numba import types

from fdfkernels.instruments.events import MAX_SLEW, take_events
from fdfkernels.instruments.state import (
    CONTROLS,
    KNOBS,
    LEAD_KEY,
    STATE,
    TICK,
    VOICE,
    VOICES,
    VOICES_AT,
)
from fdfkernels.interpolation import Interpolator
from fdfkernels.jit import inline, kernel, native
from fdfkernels.line import advance, open_line
from fdfkernels.live import PROCESSOR
from fdfkernels.simd import (
    LANES,
    fma,
    lane_numbers,
    load,
    load_frames,
    record_at,
    store_frames,
    view,
)
from fdfkernels.simd.system import call_address, pointer
from fdfkernels.vocabulary import (
    Address,
    Array,
    CFunction,
    Compiled,
    Frames,
    Memory,
    Rings,
    Voice,
)

_EASE_S = 0.02
_SILENT = 1e-8  # a voice ends here, long before it is subnormal and slow


@inline
def run_instrument(
    model: ModuleType, state_memory: Memory, line_memory: Memory, pitch_hz: Array, y: Frames
) -> None:
    """y = the next block. `pitch_hz` is empty, or else the lead note's pitch on every frame."""
    line, knobs = open_line(line_memory), view(state_memory, 0, np.float64, (KNOBS,))
    voices = view(state_memory, VOICES_AT, VOICE, (VOICES,))
    take_events(state_memory, voices)
    _clear(y)
    for index, voice in enumerate(voices):
        rings = line.rings[index * model.RINGS :]
        is_led = voice.key == LEAD_KEY and len(pitch_hz) > 0
        n = 0
        while voice.sounds and n < len(y):
            if voice.frame % TICK == 0:
                _tick(model, voice, knobs, rings, line.filter)
            count = min(TICK - voice.frame % TICK, len(y) - n)
            if is_led or not voice.is_held:
                _move(voice, pitch_hz[n:] if is_led else pitch_hz[:0], count)
            model.play(voice, rings, line.filter, count)
            _mix(voice, y, n, count)
            voice.frame += count
            n += count
            if voice.frame % TICK == 0:
                _listen(voice, voice.output[count - 1])
    advance(line_memory, line, len(y))


@inline
def _tick(
    model: ModuleType, voice: Voice, knobs: Array, rings: Rings, filter: Interpolator
) -> None:
    controls, tick_s = record_at(voice.knobs, 0, CONTROLS), TICK / voice.sample_rate
    has_changed = _ease(voice.knobs, knobs, tick_s / _EASE_S if voice.frame else 1.0)
    if voice.frame == 0:
        _clear(rings[: model.RINGS])
        model.start(voice, controls, rings)
        voice.next_envelope = 0.0 if controls.attack_s else controls.volume
    if has_changed or voice.period != voice.tuned_period:
        model.retune(voice, controls, filter)
        voice.tuned_period = voice.period
    if not voice.is_held and voice.period == voice.target:
        voice.is_held = True
        for i in range(TICK):
            voice.periods[i] = voice.period

    if voice.is_released:
        voice.fade *= math.exp(-math.log(1000) * tick_s / controls.release_s)
    attack = min(1.0, (voice.frame + TICK) / (controls.attack_s * voice.sample_rate))
    voice.envelope, voice.next_envelope = voice.next_envelope, controls.volume * attack * voice.fade


@inline
def _ease(values: Array, targets: Array, share: float) -> bool:
    """Move values a share of the way to their targets, and return whether any had to move."""
    moved = False
    for k in range(len(values)):
        target = targets[k]  # read once, since another thread may store to it
        if values[k] != target:
            moved, gap = True, (1 - share) * (values[k] - target)
            values[k] = target + gap if abs(gap) > 1e-5 else target
    return moved


@inline
def _move(voice: Voice, pitch_hz: Array, count: int) -> None:
    """Fill in the period of each frame."""
    voice.is_held = False
    period, target = voice.period, voice.target
    slew = MAX_SLEW if len(pitch_hz) else voice.slew
    for i in range(count):
        if len(pitch_hz):
            target = voice.sample_rate / pitch_hz[i]
        period = voice.periods[i] = min(max(target, period - slew), period + slew)
    voice.period, voice.target, voice.slew = period, target, slew


@inline
def _mix(voice: Voice, y: Frames, n: int, count: int) -> None:
    slope, done = (voice.next_envelope - voice.envelope) / TICK, 0
    while done < count:
        lanes = min(LANES, count - done)
        for channel in range(y.shape[1]):
            mixed = load_frames(y, n + done, lanes, channel)
            envelope = fma(lane_numbers(mixed) + (voice.frame % TICK + done), slope, voice.envelope)
            sound = load(voice.output, done, mixed) * voice.channel_gains[channel % 2]
            store_frames(y, n + done, lanes, channel, fma(envelope, sound, mixed))
        done += LANES


@inline
def _listen(voice: Voice, sample: float) -> None:
    """Follow the voice's level, which falls slowly enough to span its waveform's gaps."""
    voice.level = max(abs(sample), voice.level * (1 - 20 * TICK / voice.sample_rate))
    voice.sounds = voice.level * voice.fade > _SILENT


@inline
def _clear(array: Array) -> None:
    flat = view(array, 0, array.dtype, (array.size,))
    for index in range(len(flat)):
        flat[index] = 0


@cache
def instrument_processor(model: ModuleType) -> CFunction:
    """`run_instrument`, compiled for one model. Live and offline, this same code runs."""

    def process(
        state: Address, line: Address, x: Address, inputs: int, y: Address, outputs: int, n: int
    ) -> None:
        address = record_at(state, 0, STATE).pitch_hz
        pitch_hz = view(pointer(address), 0, np.float64, (n if address else 0,))
        audio = view(y, 0, np.float32, (n, outputs))
        run_instrument(model, state, view(line, 0, np.float32, (1,)), pitch_hz, audio)

    return native(process, PROCESSOR)


def _run_offline(
    processor: int, state_memory: Memory, line: Memory, pitch_hz: Array, y: Frames
) -> None:
    state = record_at(state_memory, 0, STATE)
    state.pitch_hz = pitch_hz.ctypes.data if len(pitch_hz) else 0
    memory = np.intp(state_memory.ctypes.data), np.intp(line.ctypes.data)
    call_address(processor, (*memory, 0, 0, np.intp(y.ctypes.data), y.shape[1], len(y)))
    state.pitch_hz = 0


@cache
def offline_kernel() -> Compiled:
    """Call a processor from Python, with arrays."""
    state, line, y = types.uint8[::1], types.float32[::1], types.float32[:, ::1]
    pitch_hz = types.Array(types.float64, 1, "C", readonly=True)
    return kernel(_run_offline, types.void(types.intp, state, line, pitch_hz, y))
