"""Standard MIDI files, read as leniently as players read them.

mido refuses a whole file for one odd key signature, chunk or length. Nothing here is interpreted
but the channels' messages, the tempo and the tracks' names, and a damaged track is read as far as
it goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_WRAPPER_BYTES = 4096  # RMID and MacBinary put a header of their own first
_USUAL_TEMPO = 500_000  # microseconds a beat
_SEPARATE_PIECES = 2  # the type of file whose tracks follow each other
_META, _SYSEX, _ESCAPE = 0xFF, 0xF0, 0xF7
_NAME, _END, _TEMPO = 0x03, 0x2F, 0x51
_DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}


class Message(NamedTuple):
    seconds: float
    track: int  # from 1
    status: int
    first: int
    second: int


class MidiFile(NamedTuple):
    messages: list[Message]  # of the channels, in order of time
    seconds: float
    names: list[str]  # of each track
    damaged: list[int]  # the tracks that break off


@dataclass
class _Track:
    events: list[tuple[int, int, int, int]] = field(default_factory=list)  # tick, then a message
    name: str = ""
    ticks: int = 0
    is_damaged: bool = False


def read_midi(path: Path) -> MidiFile:
    with path.open("rb") as stream:
        head = stream.read(_WRAPPER_BYTES)
        if b"MThd" not in head:
            raise ValueError(f"{path} is not a standard MIDI file")
        data = head[head.index(b"MThd") :] + stream.read()
    tracks = [_read_track(chunk) for chunk in _track_chunks(data)]
    if len(data) < 14:
        raise ValueError(f"{path} is damaged: it ends too soon")
    beat_share, fixed_s = _tick_length(int.from_bytes(data[12:14], signed=True))
    if not beat_share and not fixed_s:
        raise ValueError(f"{path} is damaged: its ticks have no length")

    events, start, end = [], 0, 0
    for number, track in enumerate(tracks, 1):
        events += [(start + tick, number, *message) for tick, *message in track.events]
        end = max(end, start + track.ticks)
        start = end if data[9] == _SEPARATE_PIECES else 0
    events.sort(key=lambda event: event[0])

    messages, tempo, since_tick, since_s = [], _USUAL_TEMPO, 0, 0.0
    for tick, number, status, first, second in (*events, (end, 0, _META, _USUAL_TEMPO, 0)):
        now = since_s + (tick - since_tick) * (fixed_s or beat_share * tempo / 1e6)
        if status == _META:
            tempo, since_tick, since_s = first, tick, now
        else:
            messages.append(Message(now, number, status, first, second))
    damaged = [number for number, track in enumerate(tracks, 1) if track.is_damaged]
    return MidiFile(messages, now, [track.name for track in tracks], damaged)


def _tick_length(division: int) -> tuple[float, float]:
    """As a share of a beat, or else in seconds. The other is 0."""
    if division > 0:
        return 1 / division, 0.0
    # Time code: minus the frames a second, then the ticks a frame.
    frames, ticks = -(division >> 8), division & 0xFF
    return 0.0, 1 / ticks / (30 / 1.001 if frames == 29 else frames) if ticks else 0.0


def _track_chunks(data: bytes) -> Iterator[bytes]:
    """A chunk's length is believed if another chunk follows. Else it runs to the next track."""
    at = 0
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if end != len(data) and not _begins_chunk(data, end):
            end = found if (found := data.find(b"MTrk", at + 8)) >= 0 else len(data)
        if data.startswith(b"MTrk", at):
            yield data[at + 8 : end]
        at = end


def _begins_chunk(data: bytes, at: int) -> bool:
    fits = at + 8 + int.from_bytes(data[at + 4 : at + 8]) <= len(data)
    return data.startswith(b"MTrk", at) or (data[at : at + 4].isalnum() and fits)


def _read_track(chunk: bytes) -> _Track:
    track, stream, running = _Track(), iter(chunk), 0
    try:
        for byte in stream:
            tick, status = track.ticks + _number(byte, stream), next(stream)
            if status == _META:
                kind, content = next(stream), _content(stream)
                if kind == _END:
                    track.ticks = tick
                    break
                if kind == _TEMPO and len(content) >= 3 and any(content[:3]):
                    track.events.append((tick, _META, int.from_bytes(content[:3]), 0))
                elif kind == _NAME and not track.name:
                    track.name = _text(content)
            elif status in (_SYSEX, _ESCAPE):
                _content(stream)
            elif status > _SYSEX:  # these belong on a cable, but recorders have kept them
                _take(stream, _DATA_BYTES.get(status, 0))
            elif status < 0x80 and not running:
                raise ValueError("data without a status")
            else:
                running, given = (status, []) if status >= 0x80 else (running, [status])
                given += _take(stream, _DATA_BYTES.get(running & 0xF0, 2) - len(given))
                first, second, *_ = (min(value, 127) for value in (*given, 0))
                track.events.append((tick, running, first, second))
            track.ticks = tick
    except (StopIteration, ValueError):
        track.is_damaged = True
    return track


def _number(byte: int, stream: Iterator[int]) -> int:
    """Up to four bytes of seven bits each, of which all but the last have the eighth set."""
    number = byte & 0x7F
    for _ in range(3):
        if byte >= 0x80:
            byte = next(stream)
            number = number << 7 | byte & 0x7F
    if byte >= 0x80:
        raise ValueError("a number without an end")
    return number


def _take(stream: Iterator[int], count: int) -> list[int]:
    return [next(stream) for _ in range(count)]


def _content(stream: Iterator[int]) -> bytes:
    return bytes(_take(stream, _number(next(stream), stream)))


def _text(content: bytes) -> str:
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return "".join(filter(str.isprintable, text)).strip()
