"""Where FLAC and MP4 files end. Their decoders would silently ignore what follows."""

import re
from typing import IO

from fdfaudio.files.containers.window import find, read_at

_LAST_BLOCK = 0x80
_LARGEST_CHARACTER = 0x10FFFF
_MP4_ESSENTIALS = (b"mdat", b"moov", b"moof")


def last_flac_frame(file: IO[bytes], start: int, end: int) -> int:
    """Where the last frame starts, or failing that some earlier place among the frames."""
    stream = read_at(file, start + 8, 18)
    position = start + 4
    while len(block := read_at(file, position, 4)) == 4:
        position += 4 + int.from_bytes(block[1:])
        if block[0] & _LAST_BLOCK:
            break
    position = min(position, end)
    block_frames, frames = int.from_bytes(stream[2:4]), int.from_bytes(stream[13:]) % 2**36
    if not (frames and block_frames and frames // block_frames < _LARGEST_CHARACTER):
        return position
    # A frame's header has its number, coded as in UTF-8.
    number = chr((frames - 1) // block_frames).encode(errors="surrogatepass")
    header = re.compile(rb"\xff\xf8.." + re.escape(number), re.DOTALL)
    found = find(file, header, range(position, end))
    return found if found < end else position


def end_of_mp4(file: IO[bytes], start: int, end: int) -> tuple[int, str | None]:
    """The end of the last box, and the damage if it is not whole."""
    position = start
    while len(box := read_at(file, position, 16)) >= 8:
        size, name = int.from_bytes(box[:4]), box[4:8]
        if not re.fullmatch(rb"[ -~]{4}", name) or (name == b"ftyp" and position > start):
            break
        size = {0: end - position, 1: int.from_bytes(box[8:])}.get(size, size)
        if not 8 <= size <= end - position:
            if name in _MP4_ESSENTIALS or position == start:
                return end, "it is cut short"
            break
        position += size
    return position, None
