"""The lock-free queue of note events from a control thread, and voice allocation.

Each side writes only its own counter, after the events that it counts.
"""

import math
from functools import cache
from types import ModuleType

import numpy as np
from numba import types

from fdfkernels.numba_tools.jit import inline, kernel
from fdfkernels.numba_tools.simd import record_at, view
from fdfkernels.numba_tools.simd.system import acquire, release
from fdfkernels.numba_tools.vocabulary import Array, Compiled, Memory, Record, State, Voice
from fdfkernels.processors.waveguides import records
from fdfkernels.processors.waveguides.pitch import aim_at
from fdfkernels.processors.waveguides.records import EVENT, EVENTS_AT, NOTE_ON, QUEUE, STATE

_NO_KEY = -1
_FRESH_LEVEL = 0.5  # about what a voice's `level` is, just after it is plucked
_BLANK = np.zeros(1, records.VOICE)


@inline
def room(memory: Memory) -> int:
    """How many more events the queue can take."""
    state = record_at(memory, 0, STATE)
    return QUEUE - (state.posted - acquire(state, "taken"))


@inline
def post(
    memory: Memory, kind: int, key: int, period: float, velocity: float, gain: float, pan: float
) -> bool:
    """Add an event to the queue, and return whether there was room."""
    if room(memory) == 0:
        return False
    state = record_at(memory, 0, STATE)
    event = view(memory, EVENTS_AT, EVENT, (QUEUE,))[state.posted % QUEUE]
    event.kind, event.key, event.period = kind, key, period
    event.velocity, event.gain, event.pan = velocity, gain, pan
    release(state, "posted", state.posted + 1)
    return True


@cache
def post_kernel() -> Compiled:
    return kernel(post, types.boolean(types.uint8[::1], *[types.int64] * 2, *[types.float64] * 4))


@inline
def take_events(model: ModuleType, memory: Memory, voices: Array) -> None:
    state, events = record_at(memory, 0, STATE), view(memory, EVENTS_AT, EVENT, (QUEUE,))
    posted = acquire(state, "posted")
    for number in range(state.taken, posted):
        event = events[number % QUEUE]
        for voice in voices:
            if voice.sounds and voice.key == event.key:
                _change(model, voice, event, state)
        if event.kind == NOTE_ON or event.kind == records.STRIKE:
            _begin(voices, _voice_to_steal(voices), event, state)
    release(state, "taken", posted)


@inline
def _change(model: ModuleType, voice: Voice, event: Record, state: State) -> None:
    if event.kind == records.GLIDE:
        aim_at(voice, event.period)
    elif event.kind == records.NOTE_OFF:
        voice.is_released = True
    elif event.kind == NOTE_ON or model.SUSTAINS or not _is_louder(voice, event.velocity, state):
        voice.is_released, voice.key = True, _NO_KEY  # the key passes to the new note


@inline
def _is_louder(voice: Voice, velocity: float, state: State) -> bool:
    """Whether a ringing string is louder than a new pluck, which then must not cut it off."""
    fresh = _FRESH_LEVEL * velocity * velocity / _body_gain(state, voice.period)
    return voice.velocity > velocity and _loudness(voice) > fresh


@inline
def _body_gain(state: State, period: float) -> float:
    note = round(69 + 12 * math.log2(state.sample_rate / period / 440))
    return state.body_gains[note % records.MIDI_NOTES] if state.body_frames else 1.0


@inline
def _loudness(voice: Voice) -> float:
    return voice.level * voice.fade * voice.velocity * voice.velocity


@inline
def _voice_to_steal(voices: Array) -> int:
    """Return a silent voice, or else the quietest. Released ones count as 60 dB quieter."""
    quietest, lowest = 0, np.inf
    for index in range(len(voices)):
        voice = voices[index]
        if not voice.sounds:
            return index
        loudness = _loudness(voice) * (0.001 if voice.is_released else 1.0)
        if loudness < lowest:
            quietest, lowest = index, loudness
    return quietest


@inline
def _begin(voices: Array, index: int, event: Record, state: State) -> None:
    voices[index] = _BLANK[0]
    voice = voices[index]
    voice.sounds, voice.key, voice.velocity = True, event.key, event.velocity
    voice.midi_key = event.key if event.kind == records.STRIKE else 0
    voice.loudness = event.gain * event.velocity * event.velocity * _body_gain(state, event.period)
    voice.pan = event.pan
    voice.period = voice.centre = voice.target = event.period
    voice.level = voice.fade = voice.channel_gain = 1.0
    voice.sample_rate, voice.seed = state.sample_rate, state.seed + (state.notes << 32)
    state.notes += 1
