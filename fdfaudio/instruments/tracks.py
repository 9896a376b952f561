"""The parts of a MIDI file: which notes lie on which channel and track, and choosing among them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from fdfaudio.common.limits import checked_count
from fdfaudio.core.parameters import suggestion
from fdfaudio.instruments.general_midi import SYSTEM_RESET
from fdfaudio.instruments.smf import Message, MidiFile, Part
from fdfkernels.processors.waveguides import controllers as cc

_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE, _CONTROL = 0x80, 0x90, 0xA0, 0xB0
_PEDALS = cc.SUSTAIN, cc.SOSTENUTO
_LAST_REST_S = 2.0  # as much as a file may keep after its last note, to complete the bar
_LAST_PEDAL_S = 10.0  # for a pedal that is never lifted

Channels: TypeAlias = Iterable[int] | int | None
Tracks: TypeAlias = Iterable[int | str] | int | str | None


def count_notes(file: MidiFile) -> Counter[Part]:
    return Counter(message.part for message in file.messages if _change(message) > 0)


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
    pitched = {part for part in parts if channels is not None or not part.is_drums}
    if not pitched:
        where = named("channel", {part.channel for part in parts})
        raise ValueError(f"it has no notes but drums: choose {where} to play them anyway")
    return pitched


def arrange(file: MidiFile, parts: set[Part], transpose: int) -> list[Message]:
    """The notes of these parts, with their ports' other messages from whichever track."""
    ports, messages = {part.port for part in parts}, []
    silenced = count_notes(file).keys() - parts
    # A file that only ever sets the breath controller to 0 is tidying up, and means no silence.
    blown = {_key(m) for m in file.messages if _is_control(m, cc.BREATH) and m.second}
    for message in file.messages:
        is_idle = _is_control(message, cc.BREATH) and _key(message) not in blown
        if message.part.port not in ports or is_idle:
            continue
        if message.status & 0xF0 not in (_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE):
            messages.append(message)
        elif message.part not in silenced:
            note = message.first + transpose
            within_midi = min(max(note, note % 12), 127 - (127 - note) % 12)
            messages.append(message._replace(first=within_midi) if transpose else message)
    return _with_missing_ends(messages)


def last_note_ends(file: MidiFile) -> float:
    """When the music is over, in all parts alike, whatever stray events follow it."""
    keys: defaultdict[tuple[int, ...], Counter[int]] = defaultdict(Counter)  # down, by channel
    pedals: defaultdict[tuple[int, ...], set[int]] = defaultdict(set)
    ringing: set[tuple[int, ...]] = set()  # the channels on which a pedal holds a note
    end = 0.0
    for message in _with_missing_ends(file.messages):
        port, own, number = _key(message)
        change, is_reset = _change(message), message.status == SYSTEM_RESET
        is_cut = is_reset or _is_control(message, cc.SOUND_OFF)
        for channel in [(port, n) for n in range(1, 17)] if is_reset else [(port, own)]:
            down, has_ended = keys[channel], False
            if change > 0:
                down[number] += not message.part.is_drums  # whose notes need no end
            elif change < 0 and (down[number] or message.part.is_drums):
                down[number], has_ended = max(down[number] - 1, 0), True
            elif is_cut or _is_control(message, cc.NOTES_OFF):
                has_ended = any(keys.pop(channel).values())
            elif _is_control(message, *_PEDALS):
                (pedals[channel].add if message.second >= 64 else pedals[channel].discard)(number)
            if is_cut or _is_control(message, cc.RESET):
                pedals[channel].clear()
            is_damped = channel in ringing and not pedals[channel]
            if has_ended or is_damped:
                (ringing.add if pedals[channel] else ringing.discard)(channel)
            if change > 0 or has_ended or is_damped:
                end = message.seconds
    end += _LAST_PEDAL_S * bool(ringing)
    is_held = any(down.total() for down in keys.values())
    return file.seconds if is_held or file.seconds <= end + _LAST_REST_S else end


def named(what: str, numbers: Iterable[int]) -> str:
    listed = [*map(str, sorted(numbers))]
    return f"{what}{'s' * (len(listed) > 1)} {', '.join(listed)}"


def _with_missing_ends(messages: list[Message]) -> list[Message]:
    """A key is down until each of its note-ons has a note-off, which lets notes overlap.

    Some files instead strike a key twice and end it once. Those get the note-offs that they lack.
    """
    depths: Counter[tuple[int, ...]] = Counter()
    counted = []
    for message in messages:
        depths[_key(message)] = max(depths[_key(message)] + _change(message), 0)
        counted.append((message, depths[_key(message)]))
    # Going backwards, a key's least depth so far counts the notes that nothing will ever end.
    unended = []
    for message, depth in reversed(counted):
        depths[_key(message)] = min(depths[_key(message)], depth)
        unended.append(depths[_key(message)])
    added: Counter[tuple[int, ...]] = Counter()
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


def _key(message: Message) -> tuple[int, ...]:
    return message.part.port, message.part.channel, message.first


def _is_control(message: Message, *numbers: int) -> bool:
    return message.status & 0xF0 == _CONTROL and message.first in numbers


def _change(message: Message) -> int:
    """1 if it strikes a key, -1 if it lets one go, and else 0."""
    if message.status & 0xF0 == _NOTE_ON and message.second > 0:
        return 1
    return -1 if message.status & 0xF0 in (_NOTE_OFF, _NOTE_ON) else 0
