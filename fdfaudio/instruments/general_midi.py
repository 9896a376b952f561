"""Resets and drum channels in General MIDI 1 and 2, Roland's GS and Yamaha's XG."""

import re
from dataclasses import dataclass, field

from fdfkernels.processors.waveguides import controllers as cc

DRUMS = 10  # the drum channel, until a file says otherwise
SYSTEM_EXCLUSIVE, SYSTEM_RESET = 0xF0, 0xFF
NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM = 0x80, 0x90, 0xA0, 0xB0, 0xC0


# System exclusive messages after their F0. Any device ID matches, and checksums are ignored.
_RESETS = {
    "GM": re.compile(rb"(?s)\x7e.\x09\x01"),
    "GM2": re.compile(rb"(?s)\x7e.\x09\x03"),
    "GS": re.compile(rb"(?s)\x41.\x42\x12[\x40\x00]\x00\x7f[\x00\x01]"),
    "XG": re.compile(rb"(?s)\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]\x00"),
}
_GS_RHYTHM_PART = re.compile(rb"(?s)\x41.\x42\x12\x40([\x10-\x1f])\x15(.)")
_XG_PART_MODE = re.compile(rb"(?s)\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)")
_GS_CHANNELS = (10, *range(1, 10), *range(11, 17))  # Roland numbers its parts in this order
# In GS, bank 127 holds the pitched sounds of the MT-32. A file with no reset may mean any other.
_DRUM_BANKS = {"GM": (120,), "GM2": (120,), "GS": (), "XG": (120, 126, 127), "": (120, 126, 127)}
_GM2_MELODY = 121


def reset_in(message: bytes) -> str:
    """Return the standard, such as "GS", that this system exclusive resets to, or ""."""
    return next((name for name, pattern in _RESETS.items() if pattern.match(message)), "")


@dataclass
class DrumChannels:
    """Tracks which of one port's channels (counted from 1) play drums, message by message."""

    standard: str = ""
    drums: set[int] = field(default_factory=lambda: {DRUMS})
    banks: dict[int, int] = field(default_factory=dict)  # which wait for a program change
    registered: dict[tuple[int, int], int] = field(default_factory=dict)

    def follow_exclusive(self, message: bytes) -> None:
        if found := _GS_RHYTHM_PART.match(message):
            self._set_drums(_GS_CHANNELS[found[1][0] % 16], any(found[2]))
        elif found := _XG_PART_MODE.match(message):
            self._set_drums(found[1][0] + 1, any(found[2]))

    def follow(self, status: int, first: int, second: int) -> None:
        kind, channel = status & 0xF0, status % 16 + 1
        if kind == PROGRAM and channel in self.banks:
            self._select_bank(channel, self.banks.pop(channel))
        elif kind == CONTROL and first == cc.BANK:
            self.banks[channel] = second
        elif kind == CONTROL and cc.UNREGISTERED_FINE <= first <= cc.REGISTERED:
            is_registered = first >= cc.REGISTERED_FINE
            self.registered[channel, first % 2] = second if is_registered else -1
        elif kind == CONTROL and first == cc.DATA and self._reaches_drums(channel, second):
            self.drums.discard(DRUMS)

    def _reaches_drums(self, channel: int, members: int) -> bool:
        """Whether this data entry sets up an MPE zone that includes channel 10."""
        parameter = self.registered.get((channel, 1)), self.registered.get((channel, 0))
        return parameter == (0, cc.ZONE) and channel in (1, 16) and members >= abs(DRUMS - channel)

    def _select_bank(self, channel: int, bank: int) -> None:
        if bank in _DRUM_BANKS[self.standard]:
            self._set_drums(channel, True)
        elif (
            self.standard == "XG"
            or (bank == _GM2_MELODY and self.standard != "GS")
            or (not self.standard and channel != DRUMS)
        ):
            self._set_drums(channel, False)

    def _set_drums(self, channel: int, is_drums: bool) -> None:
        self.drums = self.drums | {channel} if is_drums else self.drums - {channel}
