"""The frames of MPEG audio. An MP3 file has no container: it is whatever frames it holds."""

import re
from collections.abc import Iterator
from functools import lru_cache
from io import BytesIO
from itertools import islice
from typing import IO, Any, NamedTuple

from fdfaudio.files.containers import signatures
from fdfaudio.files.containers.window import find, matches, read_at

SYNC = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\x10-\xeb]")
_SOUGHT = re.compile(SYNC.pattern + rb"(?<!\xff.)")  # not Layer I, which clipped FLAC resembles
# Frames of a size that no header states, which only a decoder can tell apart.
FREE_FORMAT = re.compile(rb"\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd][\0-\x0b]")

_CONVINCING_FRAMES = 8
_FARTHEST_SEARCH = 2**20
_HEAD_BYTES = 48  # up to the count of frames in a Xing header


class Frame(NamedTuple):
    size: int
    coding: tuple[int, int, bool]  # the layer, the rate, and whether it is mono
    side_end: int  # where its side information ends
    kbps: int


class Run(NamedTuple):
    span: range  # of consecutive frames
    coding: tuple[int, int, bool]
    has_header: bool  # a Xing frame, which gives the encoder's delay and padding
    kbps: float  # on average


def starts_at(file: IO[bytes], position: int, end: int, is_expected: bool = False) -> bool:
    """Whether MPEG audio starts here. If it `is_expected`, fewer frames are evidence enough."""
    frames = list(islice(_frames(file, position, end), _CONVINCING_FRAMES))
    if len(frames) == _CONVINCING_FRAMES or not frames:
        return bool(frames)
    rest = read_at(file, position + sum(frame.size for _, frame, _ in frames), 16)
    is_clean = not any(rest) or SYNC.match(rest) or signatures.TRAILING_TAG.match(rest)
    return bool(is_clean or is_expected) and len(frames) > (0 if is_expected and is_clean else 2)


def search(file: IO[bytes], span: range, end: int) -> int | None:
    """The first position in `span` at which MPEG audio starts, if any."""
    candidates = matches(file, _SOUGHT, span[:_FARTHEST_SEARCH])
    return next((position for position in candidates if starts_at(file, position, end)), None)


def read_run(file: IO[bytes], start: int, end: int) -> Run:
    """The whole frames from `start` on, up to where another joined file begins."""
    frames = _frames(file, start, end)
    last, first, head = next(frames)
    stop, stated = start + first.size, _stated_count(first, head)
    has_header, rates = stated is not None, [first.kbps] * (stated is None)
    for count, (position, frame, head) in enumerate(frames):
        if _stated_count(frame, head) is not None:
            break
        if stated and count == stated:
            if _uses_no_reservoir(head):
                break
            start, has_header = start + first.size, False  # it would make a decoder stop early
        last, stop = position, position + frame.size
        rates.append(frame.kbps)
    if not SYNC.match(read_at(file, stop, 3)) and last > start:
        # A frame that was cut short reaches into whatever was joined to it.
        inside = range(last + 1, stop)
        if search(file, inside, end) or find(file, signatures.ANY, inside) < stop:
            stop = last
    return Run(range(start, stop), first.coding, has_header, sum(rates) / max(1, len(rates)))


def _frames(file: IO[bytes], position: int, end: int) -> Iterator[tuple[int, Frame, bytes]]:
    coding = None
    while frame := _parse((head := read_at(file, position, _HEAD_BYTES))[:4]):
        if position + frame.size > end or frame.coding != (coding := coding or frame.coding):
            return
        yield position, frame, head
        position += frame.size


@lru_cache(1024)
def _parse(header: bytes) -> Frame | None:
    from mutagen.mp3 import MPEGFrame

    if len(header) < 4 or not SYNC.match(header) or header[2] >> 2 & 3 == 3:
        return None
    frame: Any = MPEGFrame(BytesIO(header))
    is_mpeg1, is_mono, rate = frame.version == 1, frame.channels == 1, frame.sample_rate
    samples, slot = {1: (384, 4), 2: (1152, 1), 3: (1152 if is_mpeg1 else 576, 1)}[frame.layer]
    size = (samples // 8 // slot * frame.bitrate // rate + frame.padding) * slot
    side_end = 4 + ((17, 9), (32, 17))[is_mpeg1][is_mono]
    return Frame(size, (frame.layer, rate, is_mono), side_end, frame.bitrate // 1000)


def _stated_count(frame: Frame, head: bytes) -> int | None:
    """The frames that a Xing frame announces, or 0 if it does not say. None for any other."""
    if not head.startswith((b"Xing", b"Info"), frame.side_end):
        return None
    fields = head[frame.side_end + 4 :]
    return int.from_bytes(fields[4:8]) if int.from_bytes(fields[:4]) & 1 else 0


def _uses_no_reservoir(head: bytes) -> bool:
    """Whether a frame takes no bits from the bit reservoir, like the first frame of a file."""
    side = head[4 if head[1] & 1 else 6 :]  # after the checksum, if it has one
    return side[0] == 0 and not (head[1] & 8 and side[1] & 0x80)
