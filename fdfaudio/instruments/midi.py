"""What MIDI messages mean: from keys, pedals and wheels to an instrument's notes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from fdfaudio.instruments.notes import frequency, name

if TYPE_CHECKING:
    import mido

# Controllers.
_DATA, _VOLUME, _PAN, _EXPRESSION, _DATA_FINE, _SUSTAIN = 6, 7, 10, 11, 38, 64
_UNREGISTERED, _REGISTERED_FINE, _REGISTERED = (98, 99), 100, 101
_SOUND_OFF, _RESET, _NOTES_OFF = 120, 121, 123
_AT_RESET = {_EXPRESSION: 127, _SUSTAIN: 0, _REGISTERED: 127, _REGISTERED_FINE: 127}
_AT_START = _AT_RESET | {_VOLUME: 100, _PAN: 64}


class Voices(Protocol):
    """What a performer needs of an instrument."""

    @property
    def range_hz(self) -> tuple[float, float]: ...

    def note_on(
        self, frequency_hz: float, velocity: float, *, key: int, gain: float, pan: float
    ) -> None: ...

    def note_off(self, *, key: int) -> None: ...

    def glide(self, frequency_hz: float, *, key: int) -> None: ...


@dataclass
class _Channel:
    first_key: int
    controllers: dict[int, int] = field(default_factory=_AT_START.copy)
    down: set[int] = field(default_factory=set)  # notes under a finger
    sounding: set[int] = field(default_factory=set)  # those, and the ones that the pedal holds
    wheel: float = 0.0  # from -1 to 1
    bend_range: float = 2.0  # semitones


class Performer:
    """Plays an instrument from the messages of all 16 channels."""

    def __init__(self, instrument: Voices) -> None:
        self._instrument = instrument
        self._channels: dict[int, _Channel] = {}

    def send(self, message: "mido.Message") -> None:
        if message.type not in ("note_on", "note_off", "pitchwheel", "control_change"):
            return
        if message.channel not in self._channels:
            self._channels[message.channel] = _Channel(128 * (message.channel + 1))
        channel = self._channels[message.channel]
        if message.type == "pitchwheel":
            self._bend(channel, message.pitch / (8191 if message.pitch > 0 else 8192))
        elif message.type == "control_change":
            self._control(channel, message.control, message.value)
        elif message.type == "note_on" and message.velocity > 0:
            self._strike(channel, message.note, message.velocity / 127)
        else:
            channel.down.discard(message.note)
        if channel.controllers[_SUSTAIN] < 64:
            self._release(channel, channel.sounding - channel.down)

    def _strike(self, channel: _Channel, note: int, velocity: float) -> None:
        check_note(self._instrument, note)
        controllers = channel.controllers
        gain = (controllers[_VOLUME] / 100 * controllers[_EXPRESSION] / 127) ** 2
        # As at a piano, low notes lie a little to the left.
        pan = min(max((controllers[_PAN] - 64) / 63 + (note - 60) / 100, -1), 1)
        key = channel.first_key + note
        self._instrument.note_on(self._bent(channel, note), velocity, key=key, gain=gain, pan=pan)
        channel.down.add(note)
        channel.sounding.add(note)

    def _release(self, channel: _Channel, notes: set[int]) -> None:
        for note in notes:
            self._instrument.note_off(key=channel.first_key + note)
        channel.sounding = channel.sounding - notes

    def _bend(self, channel: _Channel, wheel: float) -> None:
        channel.wheel = wheel
        for note in channel.sounding:
            self._instrument.glide(self._bent(channel, note), key=channel.first_key + note)

    def _bent(self, channel: _Channel, note: int) -> float:
        low, high = self._instrument.range_hz
        return min(max(frequency(note + channel.wheel * channel.bend_range), low), high)

    def _control(self, channel: _Channel, controller: int, value: int) -> None:
        controllers = channel.controllers
        controllers[controller] = value
        is_bend_range = controllers[_REGISTERED] == controllers[_REGISTERED_FINE] == 0
        if controller == _DATA and is_bend_range:
            channel.bend_range = value
        elif controller == _DATA_FINE and is_bend_range:
            channel.bend_range = int(channel.bend_range) + min(value, 99) / 100
        elif controller in _UNREGISTERED:  # data now belongs to some other parameter
            controllers[_REGISTERED] = controllers[_REGISTERED_FINE] = 127
        elif controller == _RESET:
            controllers |= _AT_RESET
            self._bend(channel, 0.0)
        elif controller == _SOUND_OFF:
            self._release(channel, channel.sounding)
        elif controller >= _NOTES_OFF:  # the changes of mode that follow it imply it
            channel.down.clear()


def check_note(instrument: Voices, note: int) -> None:
    """Raise a ValueError that states the range, unless the instrument can play this MIDI note."""
    low, high = instrument.range_hz
    if not low <= frequency(note) <= high:
        playable = [number for number in range(128) if low <= frequency(number) <= high]
        raise ValueError(
            f"{name(note)} is out of range: {type(instrument).__name__} plays "
            f"{name(playable[0])} to {name(playable[-1])} ({low:g} to {high:g} Hz)"
        )
