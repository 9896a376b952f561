"""What MIDI messages mean, for files, keyboards and plugins alike.

`receive` runs on the thread that posts notes, and turns keys, pedals and the pitch wheel into
events. Voices look up the rest of their channel themselves, through `express`.
"""

import math

from fdfkernels.compiler.jit import inline
from fdfkernels.compiler.simd import record_at, view
from fdfkernels.compiler.vocabulary import Memory, Record, State, Voice
from fdfkernels.contract import NO_ROOM
from fdfkernels.dsp.filters import bounded
from fdfkernels.dsp.smoothing import eased
from fdfkernels.processors.waveguides import controllers as cc
from fdfkernels.processors.waveguides.events import post, room
from fdfkernels.processors.waveguides.records import (
    CHANNEL,
    CHANNELS_AT,
    GLIDE,
    MIDI_CHANNELS,
    MIDI_NOTES,
    NOTE_OFF,
    STATE,
    STRIKE,
    TICK,
)

_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE, _CONTROL, _PRESSURE, _WHEEL = 0x8, 0x9, 0xA, 0xB, 0xD, 0xE
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING = range(3)  # the registered parameters
_MIDDLE, _FULL, _USUAL_VOLUME = 64, 127, 100
_MIDDLE_C, _A4 = 60, 69
_SOFT_VELOCITY = 0.75
_DEEPEST_VIBRATO = 0.5  # semitones each way
_EASE_S = 0.01
_SWELL = 0.5  # what full pressure adds to the gain of a bow or a reed


@inline
def receive(memory: Memory, status: int, data1: int, data2: int) -> int:
    """Act on one message. Return the octaves that its note was moved by, to lie in range."""
    if room(memory) < 2 * MIDI_NOTES:  # for every note to glide and to end
        return NO_ROOM
    kind, number, value = status >> 4, data1 & _FULL, data2 & _FULL
    first_key = MIDI_NOTES * (status % MIDI_CHANNELS + 1)
    channel, octaves = _channel_of(memory, first_key), 0
    if not channel.is_open:
        _open(channel)
    bend = _bend(channel)

    if kind == _NOTE_ON and value > 0:
        octaves = _strike(memory, channel, first_key + number, value / _FULL)
    elif kind in (_NOTE_ON, _NOTE_OFF):
        channel.fingers[number] -= channel.fingers[number] > 0
    elif kind == _CONTROL:
        _control(channel, number, value)
    elif kind == _KEY_PRESSURE:
        channel.pressures[number] = value
    elif kind == _PRESSURE:
        channel.pressure = number / _FULL
    elif kind == _WHEEL:
        channel.wheel = _bipolar(value, number)

    is_cut = kind == _CONTROL and number == cc.SOUND_OFF
    _update_notes(memory, channel, first_key, _bend(channel) != bend, is_cut)
    return octaves


@inline
def express(voice: Voice, memory: Memory, sustains: bool) -> None:
    """Once a tick, ease a voice after its MIDI channel, if it has one."""
    if voice.midi_key:
        gain, pan, vibrato, pressure = _expression(memory, voice.midi_key, sustains)
        share = 1.0 if voice.frame == 0 else TICK / voice.sample_rate / _EASE_S
        voice.channel_gain = eased(voice.channel_gain, gain, share)
        voice.channel_pan = eased(voice.channel_pan, pan, share)
        voice.vibrato = eased(voice.vibrato, vibrato, share)
        voice.pressure = eased(voice.pressure, pressure, share)
        timbre = _channel_of(memory, voice.midi_key).controllers[cc.TIMBRE] / (2 * _MIDDLE)
        voice.timbre = eased(voice.timbre, timbre, share)


@inline
def _expression(memory: Memory, key: int, sustains: bool) -> tuple[float, float, float, float]:
    """The gain, pan, semitones of vibrato and pressure that its channel asks of a note."""
    channel = _channel_of(memory, key)
    controllers = channel.controllers
    pressure = max(channel.pressure, channel.pressures[key % MIDI_NOTES] / _FULL)
    volume = controllers[cc.VOLUME] / _USUAL_VOLUME * controllers[cc.EXPRESSION] / _FULL
    gain = volume * volume * (1 + _SWELL * pressure * sustains)
    pan = max((controllers[cc.PAN] - float(_MIDDLE)) / (_FULL - _MIDDLE), -1.0)
    return gain, pan, _DEEPEST_VIBRATO * max(controllers[cc.MODULATION] / _FULL, pressure), pressure


@inline
def _channel_of(memory: Memory, key: int) -> Record:
    return view(memory, CHANNELS_AT, CHANNEL, (MIDI_CHANNELS,))[key // MIDI_NOTES - 1]


@inline
def _open(channel: Record) -> None:
    _reset(channel)
    channel.controllers[cc.VOLUME], channel.controllers[cc.PAN] = _USUAL_VOLUME, _MIDDLE
    channel.controllers[cc.TIMBRE], channel.registered[_BEND_RANGE, 0] = _MIDDLE, 2
    channel.registered[_FINE_TUNING, 0] = channel.registered[_COARSE_TUNING, 0] = _MIDDLE
    channel.is_open = True


@inline
def _reset(channel: Record) -> None:
    """Let go of the wheels and the pedals. Volume, pan and tuning stay."""
    controllers = channel.controllers
    controllers[cc.MODULATION] = controllers[cc.SUSTAIN] = 0
    controllers[cc.SOSTENUTO] = controllers[cc.SOFT] = 0
    controllers[cc.REGISTERED] = controllers[cc.REGISTERED_FINE] = _FULL
    controllers[cc.EXPRESSION] = _FULL
    channel.wheel = channel.pressure = 0.0
    for note in range(MIDI_NOTES):
        channel.pressures[note] = 0


@inline
def _strike(memory: Memory, channel: Record, key: int, velocity: float) -> int:
    state, note = record_at(memory, 0, STATE), key % MIDI_NOTES
    channel.fingers[note] += 1
    channel.sounds[note], channel.pressures[note] = True, 0
    if channel.controllers[cc.SOFT] >= _MIDDLE:
        velocity *= _SOFT_VELOCITY
    pan = (note - _MIDDLE_C) / 100  # as at a piano, low notes lie a little to the left
    post(memory, STRIKE, key, _period(state, channel, note), velocity, 1.0, pan)
    return _octaves_into_range(state, note)


@inline
def _control(channel: Record, number: int, value: int) -> None:
    controllers = channel.controllers
    if number == cc.SOSTENUTO and controllers[number] < _MIDDLE:
        for note in range(MIDI_NOTES):
            channel.is_latched[note] = channel.fingers[note] > 0
    controllers[number] = value
    parameter = controllers[cc.REGISTERED_FINE]
    is_registered = controllers[cc.REGISTERED] == 0 and parameter < len(channel.registered)
    if number == cc.DATA and is_registered:
        channel.registered[parameter, 0], channel.registered[parameter, 1] = value, 0
    elif number == cc.DATA_FINE and is_registered:
        channel.registered[parameter, 1] = value
    elif cc.UNREGISTERED_FINE <= number <= cc.UNREGISTERED:  # data is for some other parameter
        controllers[cc.REGISTERED] = controllers[cc.REGISTERED_FINE] = _FULL
    elif number == cc.RESET:
        _reset(channel)
    elif number == cc.SOUND_OFF or number >= cc.NOTES_OFF:  # the changes of mode imply it
        for note in range(MIDI_NOTES):
            channel.fingers[note] = 0


@inline
def _update_notes(
    memory: Memory, channel: Record, first_key: int, has_bent: bool, is_cut: bool
) -> None:
    """Release the notes that nothing holds, and bend the others."""
    state = record_at(memory, 0, STATE)
    for note in range(MIDI_NOTES):
        if channel.sounds[note]:
            channel.sounds[note] = _is_held(channel, note) and not is_cut
            if has_bent or not channel.sounds[note]:
                kind = GLIDE if channel.sounds[note] else NOTE_OFF
                post(memory, kind, first_key + note, _period(state, channel, note), 0.0, 0.0, 0.0)


@inline
def _is_held(channel: Record, note: int) -> bool:
    is_latched = channel.is_latched[note] and channel.controllers[cc.SOSTENUTO] >= _MIDDLE
    return channel.fingers[note] > 0 or is_latched or channel.controllers[cc.SUSTAIN] >= _MIDDLE


@inline
def _period(state: State, channel: Record, note: int) -> float:
    """A note out of range moves by octaves, and a bend stops at the end of the range."""
    hz = _hertz(note + 12 * _octaves_into_range(state, note) + _bend(channel))
    return state.sample_rate / bounded(hz, state.lowest_hz, state.highest_hz)


@inline
def _octaves_into_range(state: State, note: int) -> int:
    hz = _hertz(float(note))
    if hz < state.lowest_hz:
        return math.ceil(math.log2(state.lowest_hz / hz))
    return -math.ceil(math.log2(hz / state.highest_hz)) if hz > state.highest_hz else 0


@inline
def _hertz(note: float) -> float:
    return 440 * 2.0 ** ((note - _A4) / 12)


@inline
def _bend(channel: Record) -> float:
    """The semitones that the wheel and the channel's tuning add to every note."""
    values = channel.registered
    reach = values[_BEND_RANGE, 0] + min(values[_BEND_RANGE, 1] / 100, 0.99)
    fine = _bipolar(int(values[_FINE_TUNING, 0]), int(values[_FINE_TUNING, 1]))
    return channel.wheel * reach + fine + (values[_COARSE_TUNING, 0] - float(_MIDDLE))


@inline
def _bipolar(coarse: int, fine: int) -> float:
    """Fourteen bits as a number from -1 to 1."""
    offset = (coarse - _MIDDLE) * 128 + fine
    return offset / (8191 if offset > 0 else 8192)
