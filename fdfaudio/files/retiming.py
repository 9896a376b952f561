"""Updating metadata for processed audio: times are moved, and what is now false is dropped."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from io import BytesIO

from fdfaudio.files import layouts
from fdfaudio.files.file_processor import FileProcessor, Timing
from fdfaudio.files.info import Depth, Info
from fdfaudio.files.metadata import Chapter, Chunk, Metadata

# The names of tags, ID3 frames and chunks that become false if the level, timing, ... changes.
_OF_LEVEL = re.compile(
    r"(?i)replaygain_.*|r128_.*|mp3gain_.*|(comm )?itunnorm|rva2|rgad|acoustid_fingerprint"
    r"|ixml (loudness|bwf_(loudness|max)_\w+)"
)
_OF_TIMING = re.compile(r"cuesheet|etco|sylt|sytc|poss|regn", re.IGNORECASE)
_OF_TEMPO = re.compile(r"bpm|acid|basc", re.IGNORECASE)
_OF_CHANNELS = re.compile(rf"chna|chan|ixml track_list|{layouts.AMBIX}", re.IGNORECASE)
_OF_CODING = re.compile(r"(comm )?itunsmpb|mllt|aspi|seek|tlen", re.IGNORECASE)  # always dropped

_BEXT_STAMP, _BEXT_VERSION, _BEXT_LOUDNESS = 338, 346, slice(412, 422)
_UNKNOWN_LOUDNESS = b"\xff\x7f" * 5
_INST_LOOPS = struct.Struct(">8x6H")  # of an AIFF: two times a mode and the ids of two markers
_IXML_STAMPS = [  # the elements of their high and low words
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
]
_IXML_SYNC_POINT = (b"SYNC_POINT_HIGH", b"SYNC_POINT_LOW")
_IXML_MEASURES = re.compile(rb"(?s)<(LOUDNESS|BWF_(?:LOUDNESS|MAX)_\w+|TRACK_LIST)>.*?</\1>")
_CD_SECTOR_FRAMES = 588
_TEMPO_TOLERANCE = 0.002
_WHOLE = 1e-3  # frames by which a loop's length may be off without a warning


@dataclass
class Change:
    """How a processor changes a file. `metadata()` returns the metadata for the output."""

    source: Info
    timing: Timing
    channels: int
    frames: int | None  # of the output
    keeps_level: bool
    depth: Depth | None

    def __post_init__(self) -> None:
        self._lost: list[str] = []
        source, timing = self.source, self.timing
        end = source.frames or round(source.sample_rate)
        self._stretch = timing.stretch(end)
        ratio = timing.rate / source.sample_rate
        changes = {
            _OF_LEVEL: not self.keeps_level,
            _OF_TIMING: any(timing.place(frame) != frame for frame in (0, end // 2, end)),
            _OF_TEMPO: abs(self._stretch / ratio - 1) > _TEMPO_TOLERANCE,
            _OF_CHANNELS: self.channels != source.channels,
        }
        self._stale = [_OF_CODING, *(names for names, changed in changes.items() if changed)]

    def metadata(self) -> Metadata:
        old, place = self.source.metadata, self.timing.place
        new = self._with_instrument_loops(old.moved(place, self._loop))
        if self.channels != self.source.channels:
            new = replace(new, channel_mask=None, ambisonic=False)
        chunks = tuple(filter(None, map(self._chunk, new.chunks)))
        return replace(
            new,
            tags=self._tags(),
            chunks=chunks,
            id3_frames=tuple(f for f in old.id3_frames if self._is_valid(str(f), f"ID3 {f}")),
            chapters=tuple(filter(None, map(self._chapter, old.chapters))),
            uncarried=(*old.uncarried, *dict.fromkeys(self._lost)),
        )

    def _loop(self, start: int, stop: int) -> tuple[int, int]:
        """Move a loop. Its length sets its pitch, so the length is rounded, and not each end."""
        first, exact = self.timing.place(start), (stop - start) * self._stretch
        if stop <= start or abs(self.timing.place(stop) - first - exact) > 1:
            return first, self.timing.place(stop)  # it is cut off, or lies along a curve
        length = max(1, round(exact))
        if abs(length - exact) > _WHOLE:
            cause = f"{stop - start} frames become {exact:.2f}, and no whole length fits"
            risk = f"at {length} it may click or be out of tune"
            self._lost.append(f"the exact length of a loop ({cause}: {risk})")
        return first, first + length

    def _with_instrument_loops(self, new: Metadata) -> Metadata:
        frames, ends = {marker.id: marker.frame for marker in self.source.metadata.markers}, {}
        for chunk in new.chunks:
            if chunk.id == b"INST" and len(chunk.data) >= _INST_LOOPS.size:
                loops = _INST_LOOPS.unpack_from(chunk.data)
                for mode, start, stop in (loops[:3], loops[3:]):
                    if mode and start in frames and stop in frames:
                        ends[stop] = self._loop(frames[start], frames[stop])[1]
        markers = (replace(each, frame=ends.get(each.id, each.frame)) for each in new.markers)
        return replace(new, markers=tuple(markers))

    def _is_valid(self, name: str, label: str) -> bool:
        """Whether the item `name` is still valid. If not, `label` is recorded as lost."""
        is_stale = any(names.fullmatch(name) for names in self._stale)
        if is_stale:
            self._lost.append(f"{label} (of the old sound)")
        return not is_stale

    def _tags(self) -> dict[str, list[str]]:
        old, place = self.source.metadata.tags, self.timing.place
        tags = {name: old[name] for name in old if self._is_valid(name, f"the {name} tag")}
        # Games' loop points, and a BWF time stamp that FFmpeg has turned into a tag.
        frames = {n: int(v[0]) for n, v in tags.items() if re.fullmatch(r"[0-9]{1,18}", "".join(v))}
        start = frames.get("loopstart", frames.get("loop_start", 0))
        moves: dict[str, Callable[[int], int]] = dict.fromkeys(("loopstart", "loop_start"), place)
        moves["loopend"] = moves["loop_end"] = lambda stop: self._loop(start, stop)[1]
        moves["looplength"] = lambda length: self._loop(start, start + length)[1] - place(start)
        moves["time_reference"] = self.stamp
        return tags | {n: [str(move(frames[n]))] for n, move in moves.items() if n in frames}

    def _chapter(self, chapter: Chapter) -> Chapter | None:
        def moved(seconds: float) -> float:
            frame = self.timing.place(round(seconds * self.source.sample_rate))
            return min(frame, frame if self.frames is None else self.frames) / self.timing.rate

        rate, frames = self.source.sample_rate, self.source.frames
        later = [c.start for c in self.source.metadata.chapters if c.start > chapter.start]
        end = chapter.end or min(later, default=frames and frames / rate)
        start, new_end = moved(chapter.start), moved(end) if end else None
        if end and end > chapter.start and new_end == start:
            self._lost.append(f"the chapter {chapter.title!r} (its sound is gone)")
            return None
        return replace(chapter, start=start, end=new_end)

    def _chunk(self, chunk: Chunk) -> Chunk | None:
        correct = {b"bext": self._bext, b"iXML": self._ixml, b"CUESHEET": self._cue_sheet}
        if chunk.id in correct:
            return replace(chunk, data=correct[chunk.id](chunk.data))
        if chunk.id == b"smpl" and self.timing.rate != self.source.sample_rate:
            period = struct.pack("<I", round(1e9 / self.timing.rate) % 2**32)  # in nanoseconds
            return replace(chunk, data=chunk.data[:8] + period + chunk.data[12:])
        # FLAC can keep the header of the file that it was made from, sizes and all.
        is_old_header = chunk.id == b"APPLICATION" and chunk.data[:4] in (b"riff", b"aiff", b"w64 ")
        if is_old_header and (_OF_CHANNELS in self._stale or self.frames != self.source.frames):
            self._lost.append("the header of the original file (of the old sound)")
            return None
        return chunk if chunk.understood or self._is_valid(str(chunk), str(chunk)) else None

    def stamp(self, frames: int) -> int:
        """Rescale a time stamp to the new rate and speed. A delay does not change it."""
        return round(frames * self._stretch) % 2**64

    def _bext(self, data: bytes) -> bytes:
        if len(bext := bytearray(data)) < _BEXT_LOUDNESS.stop:
            return data
        (stamp,) = struct.unpack_from("<Q", bext, _BEXT_STAMP)
        struct.pack_into("<Q", bext, _BEXT_STAMP, self.stamp(stamp))
        is_stated = bext[_BEXT_LOUDNESS] not in (bytes(10), _UNKNOWN_LOUDNESS)
        if bext[_BEXT_VERSION] >= 2 and is_stated and not self.keeps_level:
            bext[_BEXT_LOUDNESS] = _UNKNOWN_LOUDNESS
            self._lost.append("the loudness in bext (of the old sound)")
        return bytes(bext)

    def _ixml(self, data: bytes) -> bytes:
        def if_valid(element: re.Match[bytes]) -> bytes:
            name = f"iXML {element[1].decode()}"
            return element[0] * self._is_valid(name, name)

        def with_its_duration(point: re.Match[bytes]) -> bytes:
            start, name = sum(_numbers(point[0], _IXML_SYNC_POINT[1])), b"SYNC_POINT_EVENT_DURATION"
            lengths = [place(start + length) - place(start) for length in _numbers(point[0], name)]
            return _with_numbers(point[0], name, lengths)

        place, data = self.timing.place, _IXML_MEASURES.sub(if_valid, data)
        data = re.sub(rb"(?s)<SYNC_POINT>.*?</SYNC_POINT>", with_its_duration, data)
        if self.depth:
            data = _element(b"AUDIO_BIT_DEPTH").sub(b"%d" % self.depth.bits, data)
        moves = dict.fromkeys(_IXML_STAMPS, self.stamp) | {_IXML_SYNC_POINT: place}
        for names, move in moves.items():
            highs, lows = (_numbers(data, name) for name in names)
            if len(highs) == len(lows):
                new = [move(high << 32 | low) for high, low in zip(highs, lows, strict=True)]
                data = _with_numbers(data, names[0], [value >> 32 for value in new])
                data = _with_numbers(data, names[1], [value % 2**32 for value in new])
        ratio = self.timing.rate / self.source.sample_rate
        for name in (b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE"):
            data = _with_numbers(data, name, [round(ratio * n) for n in _numbers(data, name)])
        return data

    def _cue_sheet(self, data: bytes) -> bytes:
        from mutagen.flac import CueSheet, CueSheetTrackIndex

        sheet, place = CueSheet(BytesIO(data)), self.timing.place
        for track in sheet.tracks:
            old, track.start_offset = track.start_offset, place(track.start_offset)
            track.indexes = [
                CueSheetTrackIndex(number, max(0, place(old + offset) - track.start_offset))
                for number, offset in track.indexes
            ]
        if sheet.tracks and self.frames is not None:
            sheet.tracks[-1].start_offset = self.frames  # the lead-out
        offsets = [track.start_offset for track in sheet.tracks]
        if self.timing.rate != 44100 or any(offset % _CD_SECTOR_FRAMES for offset in offsets):
            sheet.compact_disc, sheet.lead_in_samples = False, 0
            for track in sheet.tracks[-1:]:
                track.track_number = 255  # the lead-out of anything but a CD
        return bytes(sheet.write())


def at_another_level(info: Info) -> Metadata:
    """The metadata that is still valid after a change of gain alone."""
    timing = Timing(FileProcessor(), info, None)
    return Change(info, timing, info.channels, info.frames, False, info.depth).metadata()


def _element(name: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(?<=<%s>)\d{1,20}(?=<)" % name)


def _numbers(xml: bytes, name: bytes) -> list[int]:
    return list(map(int, _element(name).findall(xml)))


def _with_numbers(xml: bytes, name: bytes, numbers: list[int]) -> bytes:
    """Replace the numbers in all elements `name`. An unchanged one keeps its leading zeros."""
    new, element = iter(numbers), _element(name)
    return element.sub(lambda old: old[0] if int(old[0]) == (n := next(new)) else b"%d" % n, xml)
