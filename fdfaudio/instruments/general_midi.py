"""What General MIDI, its level 2, Roland's GS and Yamaha's XG add to MIDI: resets, and drums."""

import re
from dataclasses import dataclass, field

from fdfkernels.processors.waveguides import controllers as cc

DRUMS = 10  # the channel whose notes are not pitches, until a file says otherwise
SYSTEM_EXCLUSIVE, SYSTEM_RESET = 0xF0, 0xFF
_CONTROL, _PROGRAM = 0xB0, 0xC0


def _pattern(text: bytes) -> re.Pattern[bytes]:
    """Of a system exclusive message after its F0. Any device is meant, and no checksum is tried."""
    return re.compile(text, re.DOTALL)


_RESETS = {
    "GM": _pattern(rb"\x7e.\x09\x01"),
    "GM2": _pattern(rb"\x7e.\x09\x03"),
    "GS": _pattern(rb"\x41.\x42\x12[\x40\x00]\x00\x7f[\x00\x01]"),
    "XG": _pattern(rb"\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]\x00"),
}
_GS_RHYTHM_PART = _pattern(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)")
_XG_PART_MODE = _pattern(rb"\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)")
_GS_CHANNELS = (10, *range(1, 10), *range(11, 17))  # Roland numbers its parts in this order
# In GS, bank 127 holds the pitched sounds of the MT-32. A file with no reset may mean any other.
_DRUM_BANKS = {"GM": (120,), "GM2": (120,), "GS": (), "XG": (120, 126, 127), "": (120, 126, 127)}
_GM2_MELODY = 121


def reset_in(message: bytes) -> str:
    """The standard that a system exclusive message resets its device to, if it does."""
    return next((name for name, pattern in _RESETS.items() if pattern.match(message)), "")


@dataclass
class Device:
    """Which of one port's channels are drums, as its messages go by. They count from 1."""

    standard: str = ""
    drums: set[int] = field(default_factory=lambda: {DRUMS})
    banks: dict[int, int] = field(default_factory=dict)  # which wait for a program change
    registered: dict[tuple[int, int], int] = field(default_factory=dict)

    def hear_exclusive(self, message: bytes) -> None:
        if found := _GS_RHYTHM_PART.match(message):
            self._choose(_GS_CHANNELS[found[1][0] % 16], any(found[2]))
        elif found := _XG_PART_MODE.match(message):
            self._choose(found[1][0] + 1, any(found[2]))

    def hear(self, status: int, first: int, second: int) -> None:
        kind, channel = status & 0xF0, status % 16 + 1
        if kind == _PROGRAM and channel in self.banks:
            self._select(channel, self.banks.pop(channel))
        elif kind == _CONTROL and first == cc.BANK:
            self.banks[channel] = second
        elif kind == _CONTROL and cc.UNREGISTERED_FINE <= first <= cc.REGISTERED:
            is_registered = first >= cc.REGISTERED_FINE
            self.registered[channel, first % 2] = second if is_registered else -1
        elif kind == _CONTROL and first == cc.DATA and self._reaches_drums(channel, second):
            self.drums.discard(DRUMS)

    def _reaches_drums(self, channel: int, members: int) -> bool:
        """Whether this is the size of an MPE zone, which then holds channel 10."""
        parameter = self.registered.get((channel, 1)), self.registered.get((channel, 0))
        return parameter == (0, cc.ZONE) and channel in (1, 16) and members >= abs(DRUMS - channel)

    def _select(self, channel: int, bank: int) -> None:
        if bank in _DRUM_BANKS[self.standard]:
            self._choose(channel, True)
        elif (
            self.standard == "XG"
            or (bank == _GM2_MELODY and self.standard != "GS")
            or (not self.standard and channel != DRUMS)
        ):
            self._choose(channel, False)

    def _choose(self, channel: int, is_drums: bool) -> None:
        self.drums = self.drums | {channel} if is_drums else self.drums - {channel}
