"""What MIDI messages mean, for files, keyboards and plugins alike.

`receive` runs on the thread that posts notes, and turns keys, pedals and the pitch wheel into
events. Voices look up the rest of their channel themselves, through `express`.
"""

import math

import numpy as np

from fdfkernels.contract import NO_ROOM
from fdfkernels.dsp.filters import bounded
from fdfkernels.dsp.smoothing import eased
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import local_array, record_at, view
from fdfkernels.numba_tools.vocabulary import Array, Memory, Record, State, Voice
from fdfkernels.processors.waveguides import controllers as cc
from fdfkernels.processors.waveguides import records
from fdfkernels.processors.waveguides.events import post, room
from fdfkernels.processors.waveguides.expression import USUAL_BREATH, USUAL_TIMBRE
from fdfkernels.processors.waveguides.records import MIDI_CHANNELS, MIDI_NOTES, STATE

_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE, _CONTROL, _PRESSURE, _WHEEL = 0x8, 0x9, 0xA, 0xB, 0xD, 0xE
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING = range(3)  # the registered parameters
_MIDDLE, _FULL, _USUAL_VOLUME = 64, 127, 100
_MIDDLE_C, _A4 = 60, 69
_SOFT_VELOCITY = 0.75
_DEEPEST_VIBRATO = 0.5  # semitones each way
_EASE_S = 0.01
_SYSTEM_RESET = 0xFF
_MEMBERS_BEND = 48  # semitones
# What the master of a zone does for all its members. Its wheel and its timbre add to theirs.
_ZONE_WIDE = (
    *(cc.MODULATION, cc.BREATH, cc.VOLUME, cc.PAN, cc.EXPRESSION),
    *(cc.SUSTAIN, cc.SOSTENUTO, cc.SOFT, cc.SOUND_OFF, cc.RESET, cc.NOTES_OFF),
)


@inline
def receive(memory: Memory, status: int, data1: int, data2: int) -> int:
    """Act on one message. Return the octaves that its note was moved by, to lie in range."""
    if room(memory) <= MIDI_CHANNELS * MIDI_NOTES:  # for every note to glide or to end
        return NO_ROOM
    kind, number, value = status >> 4, data1 & _FULL, data2 & _FULL
    channels = view(memory, records.CHANNELS_AT, records.CHANNEL, (MIDI_CHANNELS,))
    own, octaves = status % MIDI_CHANNELS, 0
    is_reset, is_control = status == _SYSTEM_RESET, kind == _CONTROL
    is_shared = is_control and number in _ZONE_WIDE
    bends = local_array(np.float64, MIDI_CHANNELS)
    for n in range(MIDI_CHANNELS):
        if is_reset or not channels[n].is_open:
            _initialise(channels[n], is_reset)
    for n in range(MIDI_CHANNELS):
        bends[n] = _bend(channels, n)

    channel = channels[own]
    if kind == _NOTE_ON and value > 0:
        octaves = _strike(memory, own, number, value / _FULL)
    elif kind in (_NOTE_ON, _NOTE_OFF):
        channel.fingers[number] -= channel.fingers[number] > 0
    elif kind == _KEY_PRESSURE:
        channel.pressures[number] = value
    elif kind == _PRESSURE:
        channel.pressure = number / _FULL
        if channel.master:
            channel.breath = channel.pressure - USUAL_BREATH
    elif kind == _WHEEL:
        channel.wheel = _bipolar(value, number)
    elif is_control and number in (cc.DATA, cc.DATA_FINE):
        _data_entry(channels, own, value, number == cc.DATA_FINE)

    for n in range(MIDI_CHANNELS):
        is_meant = n == own or (is_shared and channels[n].master == own + 1)
        if is_control and is_meant:
            _control(channels[n], number, value)
        has_bent = _bend(channels, n) != bends[n]
        if is_meant or has_bent or is_reset:
            _update_notes(memory, n, has_bent, is_control and is_meant and number == cc.SOUND_OFF)
    return octaves


@inline
def express(voice: Voice, memory: Memory) -> None:
    """Once a TICK, ease a voice's controllers towards its MIDI channel's, if it has one."""
    if not voice.midi_key:
        return
    channels = view(memory, records.CHANNELS_AT, records.CHANNEL, (MIDI_CHANNELS,))
    channel = channels[voice.midi_key // MIDI_NOTES - 1]
    controllers, is_member = channel.controllers, channel.master > 0
    share = 1.0 if voice.frame == 0 else records.TICK / voice.sample_rate / _EASE_S
    pressure = max(channel.pressure, channel.pressures[voice.midi_key % MIDI_NOTES] / _FULL)
    volume = controllers[cc.VOLUME] / _USUAL_VOLUME * controllers[cc.EXPRESSION] / _FULL
    pan = max((controllers[cc.PAN] - float(_MIDDLE)) / (_FULL - _MIDDLE), -1.0)
    vibrato_pressure = channels[channel.master - 1].pressure if is_member else pressure
    vibrato = _DEEPEST_VIBRATO * max(controllers[cc.MODULATION] / _FULL, vibrato_pressure)
    voice.channel_gain = eased(voice.channel_gain, volume * volume, share)
    voice.channel_pan = eased(voice.channel_pan, pan, share)
    voice.vibrato = eased(voice.vibrato, vibrato, share)
    voice.soft = controllers[cc.SOFT] / _FULL
    if not (is_member and voice.is_released):  # its channel may have passed to another finger
        timbre = channel.timbre + (channels[channel.master - 1].timbre if is_member else 0.0)
        voice.breath = eased(voice.breath, channel.breath, share)
        voice.pressure = eased(voice.pressure, pressure, share)
        voice.timbre = eased(voice.timbre, bounded(timbre, -0.5, 0.5), share)


@inline
def _initialise(channel: Record, releases_keys: bool) -> None:
    _reset(channel)
    channel.controllers[cc.VOLUME], channel.controllers[cc.PAN] = _USUAL_VOLUME, _MIDDLE
    for parameter in range(len(channel.registered)):
        channel.registered[parameter, 0] = 2 if parameter == _BEND_RANGE else _MIDDLE
        channel.registered[parameter, 1] = 0
    channel.timbre, channel.master, channel.is_open = 0.0, 0, True
    for note in range(MIDI_NOTES * releases_keys):
        channel.fingers[note] = 0


@inline
def _reset(channel: Record) -> None:
    """Reset the wheels, the pedals and the pressure. Volume, pan and tuning stay."""
    controllers = channel.controllers
    controllers[cc.MODULATION] = controllers[cc.SUSTAIN] = 0
    controllers[cc.SOSTENUTO] = controllers[cc.SOFT] = 0
    controllers[cc.REGISTERED] = controllers[cc.REGISTERED_FINE] = _FULL
    controllers[cc.EXPRESSION] = _FULL
    channel.wheel = channel.pressure = channel.breath = 0.0
    for note in range(MIDI_NOTES):
        channel.pressures[note] = 0


@inline
def _strike(memory: Memory, own: int, note: int, velocity: float) -> int:
    state = record_at(memory, 0, STATE)
    channels = view(memory, records.CHANNELS_AT, records.CHANNEL, (MIDI_CHANNELS,))
    channel, period = channels[own], _period(state, note, _bend(channels, own))
    channel.fingers[note] += 1
    channel.sounds[note], channel.pressures[note] = True, 0
    if channel.controllers[cc.SOFT] >= _MIDDLE:
        velocity *= _SOFT_VELOCITY
    pan = (note - _MIDDLE_C) / 100  # as at a piano, low notes lie a little to the left
    post(memory, records.STRIKE, MIDI_NOTES * (own + 1) + note, period, velocity, 1.0, pan)
    return _octaves_into_range(state, note)


@inline
def _control(channel: Record, number: int, value: int) -> None:
    controllers = channel.controllers
    if number == cc.SOSTENUTO and controllers[number] < _MIDDLE:
        for note in range(MIDI_NOTES):
            channel.is_latched[note] = channel.fingers[note] > 0
    controllers[number] = value
    if number == cc.BREATH:
        channel.breath = value / _FULL - USUAL_BREATH
    elif number == cc.TIMBRE:
        channel.timbre = value / (2 * _MIDDLE) - USUAL_TIMBRE
    elif cc.UNREGISTERED_FINE <= number <= cc.UNREGISTERED:  # data is for some other parameter
        controllers[cc.REGISTERED] = controllers[cc.REGISTERED_FINE] = _FULL
    elif number == cc.RESET:
        _reset(channel)
    elif number == cc.SOUND_OFF or number >= cc.NOTES_OFF:  # the changes of mode imply it
        for note in range(MIDI_NOTES):
            channel.fingers[note] = 0


@inline
def _data_entry(channels: Array, own: int, value: int, is_fine: bool) -> None:
    """Data for a registered parameter. The members of a zone share the range of their bends."""
    controllers, master = channels[own].controllers, channels[own].master
    parameter = controllers[cc.REGISTERED_FINE] if controllers[cc.REGISTERED] == 0 else _FULL
    if parameter == cc.ZONE and not is_fine and own in (0, MIDI_CHANNELS - 1):
        _lay_out_zone(channels, own, value)
    for n in range(MIDI_CHANNELS if parameter <= _COARSE_TUNING else 0):
        if n == own or (parameter == _BEND_RANGE and master and channels[n].master == master):
            channels[n].registered[parameter, 1] = 0
            channels[n].registered[parameter, int(is_fine)] = value


@inline
def _lay_out_zone(channels: Array, own: int, members: int) -> None:
    """Make an MPE zone of `members` channels, next to the master: the first or the last."""
    for n in range(MIDI_CHANNELS):
        channel, is_member = channels[n], 0 < abs(n - own) <= members
        if is_member or channel.master == own + 1 or (n == own and members):
            channel.master, channel.breath = (own + 1) * is_member, 0.0
            channel.registered[_BEND_RANGE, 0] = _MEMBERS_BEND if is_member else 2
            channel.registered[_BEND_RANGE, 1] = 0


@inline
def _update_notes(memory: Memory, own: int, has_bent: bool, is_cut: bool) -> None:
    """Release the notes that nothing holds, and bend the others."""
    state = record_at(memory, 0, STATE)
    channels = view(memory, records.CHANNELS_AT, records.CHANNEL, (MIDI_CHANNELS,))
    channel, bend = channels[own], _bend(channels, own)
    for note in range(MIDI_NOTES):
        if channel.sounds[note]:
            channel.sounds[note] = _is_held(channel, note) and not is_cut
            if has_bent or not channel.sounds[note]:
                kind = records.GLIDE if channel.sounds[note] else records.NOTE_OFF
                key = MIDI_NOTES * (own + 1) + note
                post(memory, kind, key, _period(state, note, bend), 0.0, 0.0, 0.0)


@inline
def _is_held(channel: Record, note: int) -> bool:
    is_latched = channel.is_latched[note] and channel.controllers[cc.SOSTENUTO] >= _MIDDLE
    return channel.fingers[note] > 0 or is_latched or channel.controllers[cc.SUSTAIN] >= _MIDDLE


@inline
def _period(state: State, note: int, bend: float) -> float:
    """A note out of range moves by octaves, and a bend stops at the end of the range."""
    hz = _hertz(note + 12 * _octaves_into_range(state, note) + bend)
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
def _bend(channels: Array, own: int) -> float:
    master = channels[own].master
    return _own_bend(channels[own]) + (_own_bend(channels[master - 1]) if master else 0.0)


@inline
def _own_bend(channel: Record) -> float:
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
