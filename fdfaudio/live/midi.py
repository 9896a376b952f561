"""Control by MIDI: control changes set parameters, and other messages go to an instrument."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fdfaudio.common.diversion import diverted
from fdfaudio.common.limits import checked_count
from fdfaudio.core.controllable import Controllable
from fdfaudio.core.parameters import Switch
from fdfaudio.instruments.scores.tempo import has_tempo, playable_tempo
from fdfaudio.live.clock import Clock
from fdfaudio.live.controller import Controller
from fdfaudio.live.portaudio import LiveError
from fdfaudio.live.worker import Worker

TAP, TOGGLE = "tap", "toggle-"

# MIDI leaves these numbers undefined or general, so no keyboard sends them by accident.
_KNOBS = (*range(20, 32), *range(102, 120))
_FIXED = {"bypass": 80, TAP: 81, f"{TOGGLE}bypass": 82, "mute": 83, "input_gain_db": 85}
_OWN_NAME = "fdfaudio"
_CLOCK = [0xF8]


def control_numbers(
    kind: type[Controllable] | Controller, chosen: Mapping[int, str]
) -> dict[int, str]:
    """Map MIDI control numbers to parameter names, "tap" and "toggle-NAME".

    Parameters take the free numbers in order, until those run out. `chosen` overrides any number.
    """
    names = [*(kind.parameters if isinstance(kind, Controller) else kind.declared), TAP]
    names += [f"{TOGGLE}bypass"] * ("bypass" in names)
    knobs = iter(_KNOBS)
    numbers = {_FIXED.get(name) or next(knobs, -1): name for name in names}
    numbers.pop(-1, None)
    for number, name in chosen.items():
        checked_count("a MIDI control number", number, 0, 127)
        if name.startswith(TOGGLE):
            switch = kind.find(name.removeprefix(TOGGLE))
            if not isinstance(switch, Switch):
                raise ValueError(f"{switch.flag} is not a switch, so it cannot be toggled")
            numbers[number] = TOGGLE + switch.name
        else:
            numbers[number] = TAP if name == TAP else kind.find(name).name
    return numbers


class MidiInput(Worker):
    """Passes MIDI from every channel to `controller`, during a `with` block.

    It connects to the input ports whose name contains `port`. By default it connects to all, and
    except on Windows also offers a port named fdfaudio. `numbers` maps control numbers to parameter
    names, "tap" or "toggle-NAME", over the default map. Program changes choose from the
    controller's bank. With `follows_clock`, MIDI clock sets the tempo. Raises LiveError if no port
    can be opened.
    """

    # A callback from rtmidi would make a JACK server, and so the audio, wait for the GIL.
    interval_s = 0.001

    def __init__(
        self,
        controller: Controller,
        port: str = "",
        numbers: Mapping[int, str] | None = None,
        follows_clock: bool = True,
    ) -> None:
        super().__init__()
        self._controller = controller
        self._numbers = control_numbers(controller, numbers or {})
        self._chosen, self._player = numbers or {}, controller.player
        self._ports = _open_ports(port)
        self.names = [name for name, _ in self._ports]
        self._values: dict[int, int] = {}  # the last of each control change
        # Each port has its own time, and may have its own clock.
        self._times, self._clocks = [0.0] * len(self._ports), [Clock() for _ in self._ports]
        self._heard_bpm = 120.0
        for _, opened in self._ports:
            opened.ignore_types(timing=not follows_clock)
            self._cleanup.callback(opened.delete)

    @property
    def numbers(self) -> dict[int, str]:
        """The current map from control numbers to parameter names and actions."""
        if self._controller.player is not self._player:
            self._player = self._controller.player
            self._numbers = control_numbers(self._controller, {})
            with suppress(ValueError):  # the new class lacks a chosen parameter
                self._numbers = control_numbers(self._controller, self._chosen)
        return self._numbers

    @property
    def has_keyboard(self) -> bool:
        """Whether it is connected to any port other than its own."""
        return any(name != _OWN_NAME for name in self.names)

    def poll(self) -> None:
        """Handle the messages that have arrived. The background thread calls this."""
        for n, (_, port) in enumerate(self._ports):
            while event := port.get_message():
                data, since_the_last = event
                self._times[n] += since_the_last
                if data != _CLOCK:
                    self.receive(data)
                elif has_tempo(self._controller.player):
                    self._tick(self._clocks[n], self._times[n])

    def _tick(self, clock: Clock, now: float) -> None:
        player, bpm = self._controller.player, self._controller.read("bpm")
        if playable_tempo(player, self._heard_bpm) == bpm:  # it may be playing at half or double
            bpm = self._heard_bpm
        if heard := clock.tick(now, bpm):
            self._heard_bpm = heard
            self._controller.set("bpm", playable_tempo(player, heard))

    def receive(self, data: list[int]) -> None:
        """Handle one MIDI message, given as its bytes."""
        import mido

        try:
            message = mido.Message.from_bytes(data)
        except (ValueError, LookupError):
            return self._controller.ignore("a malformed MIDI message")
        name = self.numbers.get(message.control) if message.is_cc() else None
        if name:
            self._control(name, message.control, message.value)
        elif message.type == "program_change" and self._controller.bank:
            self._controller.choose(message.program + 1)
        elif self._controller.plays_notes:
            self._controller.send(message.bytes())

    def _control(self, name: str, number: int, value: int) -> None:
        last, self._values[number] = self._values.get(number, 0), value
        # Some footswitches send no release, and some pedals send every value on the way down.
        is_pressed = value >= 64 and (last < 64 or last == value)
        if name == TAP:
            if value >= 64:
                self._controller.tap()
        elif not name.startswith(TOGGLE):
            self._controller.turn(name, value / 127)
        elif is_pressed:
            self._controller.toggle(name.removeprefix(TOGGLE))


def midi_ports() -> list[str]:
    return [name for names in _systems().values() for name in names]


def _open_ports(wanted: str) -> list[tuple[str, Any]]:
    rtmidi, systems = _rtmidi(), _systems()
    opened = []
    for system, names in systems.items():
        for number, name in enumerate(names):
            if wanted.lower() in name.lower() and (wanted or "Midi Through" not in name):
                try:
                    opened.append((name, rtmidi.MidiIn(system, _OWN_NAME).open_port(number, "in")))
                except rtmidi.RtMidiError as error:
                    problem = f"cannot open the MIDI port {name}: {error}"
                    if wanted:
                        raise LiveError(problem) from error
                    warnings.warn(problem, stacklevel=3)  # Windows ports are exclusive
        if opened:
            break  # another system would list the same keyboards, and double every note
    for system in [] if wanted else systems.keys() - {rtmidi.API_WINDOWS_MM}:  # no virtual ports
        with suppress(rtmidi.RtMidiError):
            opened.append((_OWN_NAME, rtmidi.MidiIn(system, _OWN_NAME).open_virtual_port("in")))
    if not opened and (wanted or not systems):
        which = f" {wanted!r}" * bool(wanted)
        raise LiveError(f"there is no MIDI input{which}: `fdfaudio devices` lists them")
    return opened


def _systems() -> dict[int, list[str]]:
    """The inputs of each MIDI system that works here, such as ALSA and JACK."""
    rtmidi, systems = _rtmidi(), {}
    for system in rtmidi.get_compiled_api():
        with diverted(), suppress(rtmidi.RtMidiError):  # absent systems print errors
            probe = rtmidi.MidiIn(system, f"{_OWN_NAME} probe")
            try:
                if system != rtmidi.API_WINDOWS_MM:
                    probe.open_virtual_port()
                systems[system] = probe.get_ports()
            finally:
                probe.delete()
    return systems


def _rtmidi() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        raise LiveError(f"MIDI needs `pip install python-rtmidi` ({error})") from error
    return rtmidi
