"""The parts of a MIDI file: which notes lie on which channel and track, and choosing among them."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from fdfaudio.common.limits import checked_count
from fdfaudio.instruments.smf import Message, MidiFile
from fdfaudio.parameters import suggestion

DRUMS = 10  # General MIDI's channel whose notes are not pitches
_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE = 0x80, 0x90, 0xA0

Channels: TypeAlias = Iterable[int] | int | None
Tracks: TypeAlias = Iterable[int | str] | int | str | None


class Part(NamedTuple):
    """Both are counted from 1."""

    track: int
    channel: int


def count_notes(file: MidiFile) -> Counter[Part]:
    return Counter(_part(message) for message in file.messages if _change(message) > 0)


def choose(file: MidiFile, channels: Channels, tracks: Tracks) -> set[Part]:
    """The parts on these channels and tracks. Without `channels`, all but the drums'."""
    parts = found = set(count_notes(file))
    if not parts:
        raise ValueError("it is damaged before any note" if file.damaged else "it has no notes")
    if tracks is not None:
        numbers = {number for track in _listed(tracks) for number in _track_numbers(file, track)}
        parts = {part for part in parts if part.track in numbers}
    if channels is not None:
        numbers = {checked_count("a MIDI channel", number, 1, 16) for number in _listed(channels)}
        parts = {part for part in parts if part.channel in numbers}
    if not parts:
        raise ValueError(
            f"it has no notes there: they are on {named('track', {p.track for p in found})}, "
            f"and on {named('channel', {p.channel for p in found})}"
        )
    if channels is None and not (parts := {part for part in parts if part.channel != DRUMS}):
        raise ValueError(f"it has no notes but drums: choose channel {DRUMS} to play them anyway")
    return parts


def arrange(file: MidiFile, parts: set[Part], transpose: int) -> list[Message]:
    """The notes of these parts, with their channels' controllers from whichever track."""
    channels, messages = {part.channel for part in parts}, []
    silenced = {part.track for part in count_notes(file)} - {part.track for part in parts}
    for message in file.messages:
        if _part(message).channel not in channels:
            continue
        if message.status & 0xF0 not in (_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE):
            messages.append(message)
        elif message.track not in silenced:
            note = message.first + transpose
            within_midi = min(max(note, note % 12), 127 - (127 - note) % 12)
            messages.append(message._replace(first=within_midi))
    return _with_missing_ends(messages)


def named(what: str, numbers: Iterable[int]) -> str:
    listed = [*map(str, sorted(numbers))]
    return f"{what}{'s' * (len(listed) > 1)} {', '.join(listed)}"


def _with_missing_ends(messages: list[Message]) -> list[Message]:
    """A key is down until each of its note-ons has a note-off, which lets notes overlap.

    Some files instead strike a key twice and end it once. Those get the note-offs that they lack.
    """
    depths: Counter[tuple[int, int]] = Counter()
    counted = []
    for message in messages:
        depths[_key(message)] = max(depths[_key(message)] + _change(message), 0)
        counted.append((message, depths[_key(message)]))
    # Going backwards, a key's least depth so far counts the notes that nothing will ever end.
    unended = []
    for message, depth in reversed(counted):
        depths[_key(message)] = min(depths[_key(message)], depth)
        unended.append(depths[_key(message)])
    added: Counter[tuple[int, int]] = Counter()
    complete = []
    for (message, depth), floor in zip(counted, reversed(unended), strict=True):
        lacking = floor - added[_key(message)] if _change(message) < 0 and depth == floor else 0
        added[_key(message)] += lacking
        complete += [message] * (1 + lacking)
    return complete


def _track_numbers(file: MidiFile, track: int | str) -> list[int]:
    if not isinstance(track, str):
        return [checked_count("a track", track, 1, len(file.names))]
    numbers = [n for n, name in enumerate(file.names, 1) if name.lower() == track.strip().lower()]
    if not numbers:
        known = [name for name in file.names if name]
        hint = suggestion(track, known) if known else "its tracks have only numbers"
        raise ValueError(f"it has no track named {track!r}: {hint}")
    return numbers


def _listed(chosen: Iterable | int) -> Iterable:
    return chosen if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]


def _part(message: Message) -> Part:
    return Part(message.track, message.status % 16 + 1)


def _key(message: Message) -> tuple[int, int]:
    return message.status % 16, message.first


def _change(message: Message) -> int:
    """1 if it strikes a key, -1 if it lets one go, and else 0."""
    if message.status & 0xF0 == _NOTE_ON and message.second > 0:
        return 1
    return -1 if message.status & 0xF0 in (_NOTE_OFF, _NOTE_ON) else 0
