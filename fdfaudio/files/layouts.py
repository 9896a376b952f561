"""Which channel feeds which loudspeaker. Samples are always handed on in WAV's order."""

import struct

from fdfaudio.files.metadata import Chunk, Metadata

# The bits of a channel mask, from the lowest, as FFmpeg names them.
SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905
# What FLAC and Ogg mean by so many channels.
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}
# The channels of a Vorbis or Opus stream, by their places in WAV's order.
_OGG_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}
REAR_SURROUND_MASKS = {5: 0x37, 6: 0x3F}
# Ambisonics as Opus has it. WAV's flag stands for another order and other weights.
AMBIX = Chunk(b"the AmbiX flag", homes=("opus",))

# Core Audio's layout tags, as in AIFF and CAF: those whose channels are in WAV's order.
_APPLE_BITMAP = 1
_APPLE_MASKS = {100: 0x4, 101: 0x3, 108: 0x33, 113: 0x7, 115: 0x107, 117: 0x37, 121: 0x3F}


def is_usual(mask: int | None, channels: int) -> bool:
    """Whether a format that cannot state a layout implies this one."""
    return not mask or mask in (USUAL_MASKS.get(channels), REAR_SURROUND_MASKS.get(channels))


def implied_mask(channels: int) -> int | None:
    return USUAL_MASKS.get(channels) if channels > 2 else None


def ogg_order(channels: int) -> list[int]:
    return _OGG_ORDERS.get(channels, list(range(channels)))


def parse_apple(data: bytes) -> Metadata:
    tag, bitmap = struct.unpack_from(">H2xI", data)
    return Metadata(channel_mask=bitmap if tag == _APPLE_BITMAP else _APPLE_MASKS[tag])


def render_apple(mask: int) -> bytes:
    return struct.pack(">H2xII", _APPLE_BITMAP, mask, 0)
