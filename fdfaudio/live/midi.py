"""Control by MIDI: control changes turn knobs, and an instrument hears the rest."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from fdfaudio.common.limits import checked_count
from fdfaudio.common.parameters import Controllable
from fdfaudio.errors import FdfError
from fdfaudio.live.controller import Controller
from fdfaudio.live.portaudio import LiveError
from fdfaudio.live.worker import Worker

TAP = "tap"

# MIDI leaves these numbers undefined or general, so no keyboard sends them by accident.
_KNOBS = (*range(20, 32), *range(102, 120))
_BUTTONS = {"bypass": 80, TAP: 81}
_OWN_NAME = "fdfaudio"


def control_numbers(kind: type[Controllable], chosen: Mapping[int, str]) -> dict[int, str]:
    """What each control change does: as `chosen`, and else in the order of the parameters."""
    knobs = iter(_KNOBS)
    numbers = {_BUTTONS.get(name) or next(knobs): name for name in (*kind.parameters, TAP)}
    for number, name in chosen.items():
        checked_count("a MIDI control number", number, 0, 127)
        numbers[number] = TAP if name == TAP else kind.find(name).name
    return numbers


class MidiInput(Worker):
    """Listens on every MIDI channel, for the length of a `with` block.

    It connects to the ports whose name holds `port`. Without one it connects to all, and offers
    a port named fdfaudio for programs to connect to.
    """

    # A callback from rtmidi would make a JACK server, and so the audio, wait for the GIL.
    interval_s = 0.001

    def __init__(
        self, controller: Controller, port: str = "", numbers: Mapping[int, str] | None = None
    ) -> None:
        self._controller = controller
        self.numbers = control_numbers(type(controller.player), numbers or {})
        self._ports = _open_ports(port)
        self.names = [name for name, _ in self._ports]

    def poll(self) -> None:
        for _, port in self._ports:
            while event := port.get_message():
                self.receive(event[0])

    def receive(self, data: list[int]) -> None:
        """Act on the bytes of one message."""
        import mido

        try:
            message = mido.Message.from_bytes(data)
        except (ValueError, LookupError):
            return self._controller.ignore("a malformed MIDI message")
        name = self.numbers.get(message.control) if message.is_cc() else None
        if name == TAP:
            if message.value >= 64:
                self._controller.tap()
        elif name:
            self._controller.turn(name, message.value / 127)
        elif send := getattr(self._controller.player, "send", None):
            try:
                if octaves := send(message):
                    self._controller.status = f"a note out of range is moved {octaves:+} octaves"
            except FdfError as error:  # the audio has stopped
                self._controller.ignore(error)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        for _, port in self._ports:
            port.delete()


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
                    raise LiveError(f"cannot open the MIDI port {name}: {error}") from error
        if opened:
            break  # another system would list the same keyboards, and double every note
    if not wanted:
        for system in systems:
            with suppress(rtmidi.RtMidiError):  # Windows has no such ports
                port = rtmidi.MidiIn(system, _OWN_NAME).open_virtual_port("in")
                opened.append((_OWN_NAME, port))
    if not opened:
        which = f" {wanted!r}" if wanted else ""
        raise LiveError(f"there is no MIDI input{which}: `fdfaudio devices` lists them")
    return opened


def _systems() -> dict[int, list[str]]:
    """The inputs of each MIDI system that works here, such as ALSA and JACK."""
    rtmidi, systems = _rtmidi(), {}
    for system in rtmidi.get_compiled_api():
        with _silenced(), suppress(rtmidi.RtMidiError):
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


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide what C libraries print about the systems that are not there."""
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
