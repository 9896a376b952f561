"""Samples with no header, whose coding, rate and channels the user states."""

import re

from fdfaudio.files.codecs.pcm import Packing
from fdfaudio.files.info import Depth, Info

_TYPES = dict(zip(("s8", "s16", "s24", "s32", "f32", "f64"), Depth, strict=True))
# As FFmpeg names them, and without the byte order as SoX does.
PACKINGS = {"u8": Packing(Depth.INT8, "<", unsigned_bytes=True)} | {
    name + suffix: Packing(depth, ">" if suffix == "be" else "<")
    for name, depth in _TYPES.items()
    for suffix in ("", "le", "be")
}


def parse(text: str) -> tuple[Info, Packing]:
    """Parse TYPE:RATE:CHANNELS."""
    found = re.fullmatch(r"(\w+):([1-9][0-9]{0,8}):([1-9][0-9]{0,3})", text.strip().lower())
    if not (found and (packing := PACKINGS.get(found[1]))):
        raise ValueError(
            f"{text!r} is not TYPE:RATE:CHANNELS, such as s16:44100:2; "
            f"the types are u8, {', '.join(_TYPES)}, with le or be after them or neither"
        )
    return Info(int(found[2]), int(found[3]), packing.depth, None, container="raw"), packing
