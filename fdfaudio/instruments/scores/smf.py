"""Standard MIDI files, read as leniently as players read them.

mido refuses a whole file for one odd key signature, chunk or length. Nothing here is interpreted
but the channels' messages, the tempo, resets, and the tracks' names and ports. A damaged track is
read as far as it goes.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from fdfaudio.common.text import decode
from fdfaudio.instruments.general_midi import NOTE_ON, SYSTEM_RESET, DrumChannels, reset_in

MAX_BYTES, MAX_EVENTS, MAX_TRACKS = 16 * 2**20, 500_000, 65_535
_WRAPPER_BYTES = 4096  # RMID and MacBinary put a header of their own first
_USUAL_TEMPO = 500_000  # microseconds a beat
_SEPARATE_PIECES = 2  # the type of file whose tracks follow each other
_META, _SYSEX, _ESCAPE = 0xFF, 0xF0, 0xF7
_NAME, _DEVICE, _PORT, _END, _TEMPO = 0x03, 0x09, 0x21, 0x2F, 0x51
_SEVEN_BITS = bytes(min(value, 127) for value in range(256))
_DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}


class TrackPart(NamedTuple):
    """One channel of one track. Both count from 1, and ports from 0. Resets are on channel 0."""

    track: int
    channel: int
    port: int
    is_drums: bool


class Message(NamedTuple):
    seconds: float
    part: TrackPart
    status: int
    first: int
    second: int


class MidiFile(NamedTuple):
    messages: list[Message]  # of the channels, and resets, in order of time
    seconds: float
    names: list[str]  # of each track
    damaged: list[int]  # the tracks that break off
    tempos: dict[float, float]  # the time of each change in seconds, to BPM


class _Event(NamedTuple):
    tick: int
    port: int | str | None  # a number, or the name of a device
    status: int
    data: bytes


@dataclass
class _Track:
    events: list[_Event] = field(default_factory=list)
    first_port: int | str | None = None
    name: str = ""
    ticks: int = 0
    count: int = 0  # of its events, kept or not
    is_damaged: bool = False


def read_midi(path: Path) -> MidiFile:
    """Read a file's messages, with their times in seconds. Raises ValueError if it cannot."""
    with path.open("rb") as stream:
        head = stream.read(_WRAPPER_BYTES)
        if b"MThd" not in head:
            raise ValueError(f"{path} is not a standard MIDI file")
        data = head[head.index(b"MThd") :] + stream.read(MAX_BYTES)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is too large: the limit for MIDI is {MAX_BYTES // 2**20} MB")
    tracks, room = list[_Track](), MAX_EVENTS
    for count, (name, chunk) in enumerate(_chunks(data)):
        if name == b"MTrk":
            tracks.append(_read_track(chunk, room))
            room -= tracks[-1].count
        if room < 0 or count > MAX_TRACKS:
            limit = f"{MAX_EVENTS:,} events" if room < 0 else f"{MAX_TRACKS:,} tracks"
            raise ValueError(f"{path} is too large: the limit for MIDI is {limit}")
    if len(data) < 14:
        raise ValueError(f"{path} is damaged: it ends too soon")
    beat_share, fixed_s = _tick_length(int.from_bytes(data[12:14], signed=True))
    if not beat_share and not fixed_s:
        raise ValueError(f"{path} is damaged: its ticks have no length")

    events, end = _merged(tracks, in_turn=data[9] == _SEPARATE_PIECES)
    devices: defaultdict[int, DrumChannels] = defaultdict(DrumChannels)
    messages, tempo, since_tick, since_s = [], _USUAL_TEMPO, 0, 0.0
    tempos = {0.0: 60e6 / tempo}
    for number, port, (tick, _, status, content) in (*events, (0, 0, _Event(end, 0, _END, b""))):
        now = since_s + (tick - since_tick) * (fixed_s or beat_share * tempo / 1e6)
        if status == _META:
            tempo, since_tick, since_s = int.from_bytes(content), tick, now
            tempos[now] = 60e6 / tempo
        elif status == _END:
            break
        elif status != _SYSEX:
            devices[port].follow(status, *content)
            channel = status % 16 + 1
            part = TrackPart(number, channel, port, channel in devices[port].drums)
            messages.append(Message(now, part, status, *content))
        elif standard := reset_in(content):
            devices[port] = DrumChannels(standard)
            messages.append(Message(now, TrackPart(number, 0, port, False), SYSTEM_RESET, 0, 0))
        else:
            devices[port].follow_exclusive(content)
    damaged = [number for number, track in enumerate(tracks, 1) if track.is_damaged]
    return MidiFile(messages, now, [track.name for track in tracks], damaged, tempos)


def _merged(tracks: list[_Track], in_turn: bool) -> tuple[list[tuple[int, int, _Event]], int]:
    """Return (track, port, event) for every event in order of time, and the last tick."""
    playing = [t for t in tracks if any(event.status & 0xF0 == NOTE_ON for event in t.events)]
    named = list(dict.fromkeys(track.first_port or 0 for track in playing)) or [0]
    ports = {port: n for n, port in enumerate(named)}
    events, resets, start, end = [], set(), 0, 0
    for number, track in enumerate(tracks, 1):
        # A conductor's track that names no port sets up the first one that plays.
        usual = named[0] if track.first_port is None and 0 not in ports else track.first_port or 0
        for event in track.events:
            port = ports.setdefault(usual if event.port is None else event.port, len(ports))
            events.append((number, port, _Event(start + event.tick, *event[1:])))
            if event.status == _SYSEX and reset_in(event.data):
                resets.add((number, start + event.tick))
        end = max(end, start + track.ticks)
        start = end if in_turn else 0
    # A reset must not undo what other tracks do at the same moment.
    events.sort(key=lambda each: (each[2].tick, (each[0], each[2].tick) not in resets))
    return events, end


def _tick_length(division: int) -> tuple[float, float]:
    """Return a tick's length as (share of a beat, 0), or for time code as (0, seconds)."""
    if division > 0:
        return 1 / division, 0.0
    # Time code: minus the frames a second, then the ticks a frame.
    frames, ticks = -(division >> 8), division & 0xFF
    return 0.0, 1 / ticks / (30 / 1.001 if frames == 29 else frames) if ticks else 0.0


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield (name, data). A length counts if a chunk follows, else data runs to the next MTrk."""
    at = 0
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if end != len(data) and not _begins_chunk(data, end):
            end = found if (found := data.find(b"MTrk", at + 8)) >= 0 else len(data)
        yield data[at : at + 4], data[at + 8 : end]
        at = end


def _begins_chunk(data: bytes, at: int) -> bool:
    fits = at + 8 + int.from_bytes(data[at + 4 : at + 8]) <= len(data)
    return data.startswith(b"MTrk", at) or (data[at : at + 4].isalnum() and fits)


def _read_track(chunk: bytes, room: int) -> _Track:
    """Parse one track, and stop after more than `room` events."""
    track, stream, running = _Track(), iter(chunk), 0
    port: int | str | None = None
    try:
        for byte in islice(stream, room + 1):
            track.count += 1
            tick, status = track.ticks + _variable_length(byte, stream), next(stream)
            if status == _META:
                kind, content = next(stream), _content(stream)
                if kind == _END:
                    track.ticks = tick
                    break
                if kind == _TEMPO and len(content) >= 3 and any(content[:3]):
                    track.events.append(_Event(tick, port, _META, content[:3]))
                elif kind == _NAME and not track.name:
                    track.name = _text(content)
                elif content and (kind == _PORT or (kind == _DEVICE and not isinstance(port, int))):
                    port = content[0] if kind == _PORT else _text(content)
                    track.first_port = port if track.first_port is None else track.first_port
            elif status in (_SYSEX, _ESCAPE):
                content = _content(stream)
                if status == _SYSEX or content.startswith(b"\xf0"):
                    track.events.append(_Event(tick, port, _SYSEX, content.removeprefix(b"\xf0")))
            elif status > _SYSEX:  # system messages: illegal in a file, but recorders keep them
                _take(stream, _DATA_BYTES.get(status, 0))
            elif status < 0x80 and not running:
                raise ValueError("data without a status")
            else:
                running, given = (status, b"") if status >= 0x80 else (running, bytes([status]))
                data = given + _take(stream, _DATA_BYTES.get(running & 0xF0, 2) - len(given))
                data = data.ljust(2, b"\0").translate(_SEVEN_BITS)
                track.events.append(_Event(tick, port, running, data))
            track.ticks = tick
    except (StopIteration, ValueError):
        track.is_damaged = True
    return track


def _variable_length(byte: int, stream: Iterator[int]) -> int:
    """Read a variable-length quantity of up to four bytes, which begins with `byte`."""
    number = 0
    for seven_bits in chain([byte], islice(stream, 3)):
        number = number << 7 | seven_bits & 0x7F
        if seven_bits < 0x80:
            return number
    raise ValueError("a number without an end")


def _take(stream: Iterator[int], count: int) -> bytes:
    if len(taken := bytes(islice(stream, count))) < count:
        raise ValueError("the track ends too soon")
    return taken


def _content(stream: Iterator[int]) -> bytes:
    return _take(stream, _variable_length(next(stream), stream))


def _text(content: bytes) -> str:
    return "".join(filter(str.isprintable, decode(content.replace(b"\0", b"")))).strip()
