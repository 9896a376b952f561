"""Dividing a file into segments of audio, tags and padding. Any other bytes are reported.

Files get joined end to end, cut anywhere, padded, and wrapped in tags of other formats. Decoders
read the first stream that they meet and say nothing of the rest, so each gets one clean segment.
"""

import re
from dataclasses import dataclass
from typing import IO

from fdfaudio.files.containers import aiff, au, caf, mpeg, ogg, signatures, wav
from fdfaudio.files.containers.chunks import FileHeader
from fdfaudio.files.containers.window import blocks, find, read_at, size_of, window
from fdfaudio.files.tags import loose

_HEADER_READERS = {"wav": wav.read_header, "w64": wav.read_w64_header, "au": au.read_header}
_HEADER_READERS |= {"aiff": aiff.read_header, "caf": caf.read_header}
_LAST_FLAC_BLOCK = 0x80
_LARGEST_CHARACTER = 0x10FFFF
_MP4_ESSENTIALS = (b"mdat", b"moov", b"moof")


@dataclass
class Segment:
    """A stream of audio that would be a file on its own."""

    kind: str | None  # None if it is for a library to recognise
    spans: list[range]  # of bytes; more than one only for MPEG frames with damage between them
    header: FileHeader | None = None
    damage: str | None = None
    kbps: float | None = None  # of MPEG frames


class Survey:
    def __init__(self, file: IO[bytes]) -> None:
        self.segments: list[Segment] = []
        self.tags: list[loose.Tag] = []  # those outside every segment
        self.damage: str | None = None
        self._file, self._end = file, size_of(file)
        self._strays: list[range] = []
        self._open_coding: object = None  # of MPEG frames that the next ones may continue
        position = 0
        while (position := self._skip_tags_and_padding(position)) < self._end:
            position = max(position + 1, self._take(position))
        if self._strays:
            count, first = sum(map(len, self._strays)), self._strays[0].start
            self.damage = f"{count:,} bytes, the first at {first:,}, are neither audio nor tags"

    def _skip_tags_and_padding(self, position: int) -> int:
        while True:
            start = position
            for block in blocks(self._file, range(position, self._end)):
                position += len(block) - len(rest := block.lstrip(b"\0"))
                if rest:
                    break
            for zeros in range(min(3, position - start), 0, -1):  # some files begin with a few
                head = read_at(self._file, position - zeros, 16)
                if head[4:8] == b"ftyp" or (not self.segments and signatures.FOREIGN.match(head)):
                    return position - zeros
            if not (tag := loose.starting_at(self._file, position)):
                return position
            self.tags.append(tag)
            position, self._open_coding = tag.span.stop, None

    def _take(self, start: int) -> int:
        """Record the segment or the stray bytes that start here, and return where they end."""
        file, end = self._file, self._end
        head, rest = read_at(file, start, 16), range(start, end)
        if kind := signatures.kind_of(head):
            try:
                segment = self._measure(kind, start)
            except Exception:
                if not self.segments:
                    raise
                return self._skip_strays(start, self._search(start + 1))
            self.segments.append(segment)
            self._open_coding = None
            return segment.spans[0].stop
        if mpeg.starts_at(file, start, end, is_expected=True):
            return self._take_frames(start)
        if signatures.RARE.match(head):
            end, self._open_coding = find(file, signatures.ANY, range(start + 1, end)), None
        elif self.segments:
            return self._skip_strays(start, self._search(start + 1))
        elif not signatures.FOREIGN.match(head) and (at := mpeg.search(file, rest, end)):
            return self._skip_strays(start, at)
        self.segments.append(Segment(None, [range(start, end)]))
        self._take_last_tags(range(start, end))  # they stay in it, since its format may need them
        return end

    def _measure(self, kind: str, start: int) -> Segment:
        file, end = self._file, self._end
        header = damage = None
        if kind in _HEADER_READERS:
            header = _HEADER_READERS[kind](window(file, range(start, end)))
            if header.size is None:  # its header was never finished
                end = find(file, signatures.SIGNATURES[kind], range(start + header.start, end))
            end, damage = min(end, start + header.end), header.damage
        elif kind == "ogg":
            end, damage = ogg.end_of_link(file, start, end)
        elif kind == "m4a":
            end, damage = _end_of_mp4(file, start, end)
        else:
            last = _last_flac_frame(file, start, end)
            end = self._search(last)
            while tag := loose.ending(file, range(last, end)):
                end = tag.span.start
        return Segment(kind, [range(start, end)], header, damage)

    def _take_frames(self, start: int) -> int:
        run = mpeg.read_run(self._file, start, self._end)
        is_like_last = run.coding == self._open_coding and not run.has_header
        if is_like_last and self.segments[-1].spans[-1].stop < start:  # it goes on after a gap
            self.segments[-1].spans.append(run.span)
        else:
            self.segments.append(Segment("mp3", [run.span], kbps=run.kbps))
        self._open_coding = run.coding
        return run.span.stop

    def _search(self, start: int) -> int:
        """The next place where a stream or a tag begins."""
        frames = mpeg.search(self._file, range(start, self._end), self._end)
        return find(self._file, signatures.ANY, range(start, frames or self._end))

    def _skip_strays(self, start: int, end: int) -> int:
        strays = self._take_last_tags(range(start, end))
        is_cut_frame = mpeg.SYNC.match(read_at(self._file, start, 3)) and len(strays) < 2048
        if self._open_coding and is_cut_frame:
            self.segments[-1].damage = "it is cut short"
        elif strays:
            self._strays.append(strays)
        return end

    def _take_last_tags(self, span: range) -> range:
        """Note the tags that `span` ends in, and return the rest of it."""
        while tag := loose.ending(self._file, span):
            self.tags.append(tag)
            span = range(span.start, tag.span.start)
        return span


def _last_flac_frame(file: IO[bytes], start: int, end: int) -> int:
    """Where the last frame starts, or failing that some earlier place among the frames."""
    stream = read_at(file, start + 8, 18)
    position = start + 4
    while len(block := read_at(file, position, 4)) == 4:
        position += 4 + int.from_bytes(block[1:])
        if block[0] & _LAST_FLAC_BLOCK:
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


def _end_of_mp4(file: IO[bytes], start: int, end: int) -> tuple[int, str | None]:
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
