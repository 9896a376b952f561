"""Notes, as they cross from one control thread to the audio thread and take a voice there.

The queue has no lock. Each side writes only its own counter, after the events that it counts.
"""

import math
from functools import cache

import numpy as np
from numba import types

from fdfkernels.instruments.state import (
    EVENT,
    EVENTS_AT,
    GLIDE,
    NOTE_ON,
    QUEUE,
    STATE,
    VOICE,
)
from fdfkernels.jit import inline, kernel
from fdfkernels.simd import record_at, view
from fdfkernels.simd.system import acquire, release
from fdfkernels.vocabulary import (
    Array,
    Compiled,
    Memory,
    Record,
    State,
    Voice,
)

# In samples of period per frame. At this pace a leap takes a trip round the loop for every two
# semitones, so it bends the wave rather than breaking it.
MAX_SLEW = 0.1
_GLIDE_S = 0.01
_NO_KEY = -1
_BLANK = np.zeros(1, VOICE)


def _post(
    memory: Memory, kind: int, key: int, period: float, velocity: float, gain: float, pan: float
) -> bool:
    state = record_at(memory, 0, STATE)
    if state.posted - acquire(state, "taken") >= QUEUE:
        return False
    event = view(memory, EVENTS_AT, EVENT, (QUEUE,))[state.posted % QUEUE]
    event.kind, event.key, event.period = kind, key, period
    event.velocity, event.gain, event.pan = velocity, gain, pan
    release(state, "posted", state.posted + 1)
    return True


@cache
def post_kernel() -> Compiled:
    """Add an event to the queue, and return whether there was room."""
    return kernel(_post, types.boolean(types.uint8[::1], *[types.int64] * 2, *[types.float64] * 4))


@inline
def take_events(memory: Memory, voices: Array) -> None:
    state, events = record_at(memory, 0, STATE), view(memory, EVENTS_AT, EVENT, (QUEUE,))
    posted = acquire(state, "posted")
    for number in range(state.taken, posted):
        event = events[number % QUEUE]
        for voice in voices:
            if voice.sounds and voice.key == event.key:
                _change(voice, event)
        if event.kind == NOTE_ON:
            _begin(voices, _spare(voices), event, state)
    release(state, "taken", posted)


@inline
def _change(voice: Voice, event: Record) -> None:
    if event.kind != GLIDE:
        voice.is_released = True
        if event.kind == NOTE_ON:  # the key passes to the new note
            voice.key = _NO_KEY
    elif event.period != voice.target:
        pace = abs(event.period - voice.period) / (_GLIDE_S * voice.sample_rate)
        voice.target, voice.slew, voice.is_held = event.period, min(pace, MAX_SLEW), False


@inline
def _spare(voices: Array) -> int:
    """The first silent voice, or else the quietest. One that is released counts for little."""
    quietest, lowest = 0, np.inf
    for index, voice in enumerate(voices):
        if not voice.sounds:
            return index
        loudness = voice.level * voice.fade * voice.velocity**2
        loudness *= 0.001 if voice.is_released else 1.0
        if loudness < lowest:
            quietest, lowest = index, loudness
    return quietest


@inline
def _begin(voices: Array, index: int, event: Record, state: State) -> None:
    voices[index] = _BLANK[0]
    voice = voices[index]
    voice.sounds, voice.key, voice.velocity = True, event.key, event.velocity
    voice.period = voice.target = event.period
    voice.level = voice.fade = 1
    voice.sample_rate, voice.seed = state.sample_rate, state.seed + (state.notes << 32)
    state.notes += 1
    # The same power wherever the note is panned, and a gain of 1 in the middle.
    loudness = event.gain * event.velocity**2
    voice.channel_gains[0] = loudness * math.sqrt(1 - event.pan)
    voice.channel_gains[1] = loudness * math.sqrt(1 + event.pan)
