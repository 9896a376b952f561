"""Music to render offline: a standard MIDI file, or a list of notes."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from heapq import merge
from itertools import islice
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.core.chain import members_of
from fdfaudio.core.parameters import given_tempo, steer
from fdfaudio.core.runaway import refuse_a_runaway
from fdfaudio.instruments.instrument import MAX_SAMPLES, Instrument
from fdfaudio.instruments.notes import frequency, name
from fdfaudio.instruments.smf import MAX_EVENTS, read_midi
from fdfaudio.instruments.tempo import has_tempo, playable_tempo
from fdfaudio.instruments.tracks import (
    Channels,
    Tracks,
    arrange,
    choose,
    count_notes,
    last_note_ends,
    named,
)

MAX_SECONDS, MAX_NOTES, MAX_PORTS = 12 * 3600, MAX_EVENTS // 2, 32
_BLOCK = 8192
_FADE_S = 0.005  # at the very end, so that a note that is cut short does not click
_CONTROL, _SOUND_OFF = 0xB0, 120


class ScoreWarning(UserWarning):
    """The music was played, but some of it was moved or left out."""


class Event(NamedTuple):
    seconds: float
    play: Callable[[Instrument], Any]
    port: int = 0  # each further port plays a copy of the instrument


class _Note(Event):
    """An event that starts or ends a note, and moves no pitch."""


class _Tempo(Event):
    """A change of tempo, which is for every port."""


@dataclass(frozen=True)
class Score:
    """Events in order of time, and when the music ends."""

    events: Sequence[Event]
    seconds: float
    remarks: tuple[str, ...] = ()  # what was left out, for the warning
    tempos: Sequence[tuple[float, float]] = ()  # from some seconds on, the quarter notes a minute
    overrides_bpm: bool = False  # whether those rule even a player that was given a tempo

    @classmethod
    def from_notes(
        cls,
        chords: Iterable[Iterable[str | float] | str | float],
        seconds: float,
        velocity: float = 1.0,
    ) -> "Score":
        """Notes or chords in turn, for `seconds` each. A note is a name or a number of hertz, and
        an empty chord is a rest."""
        events: list[Event] = []
        seconds, end = checked("seconds", seconds, 0, MAX_SECONDS), 0.0
        for count, chord in enumerate(chords):
            notes = chord if isinstance(chord, Iterable) and not isinstance(chord, str) else [chord]
            pitches = [*islice(notes, MAX_NOTES + 1)]
            if count >= MAX_NOTES or len(events) // 2 + len(pitches) > MAX_NOTES:
                raise ValueError(f"there are too many notes: the limit is {MAX_NOTES:,}")
            pitches = [frequency(note) if isinstance(note, str) else note for note in pitches]
            start, end = end, _checked_length(end + seconds)
            for key, hz in enumerate(pitches):
                events.append(_Note(start, methodcaller("note_on", hz, velocity, key=key)))
            events += [_Note(end, methodcaller("note_off", key=key)) for key in range(len(pitches))]
        return cls(events, end)

    @classmethod
    def from_midi(
        cls,
        path: str | os.PathLike[str],
        transpose: int = 0,
        *,
        channels: Channels = None,
        tracks: Tracks = None,
    ) -> "Score":
        """A standard MIDI file, moved by some semitones.

        `channels` and `tracks` choose what plays, by numbers from 1 or by the tracks' names.
        A channel of drums, as 10 usually is, plays only if it is chosen.
        A player that has not been given a `bpm` follows the file's tempo.
        """
        transpose = checked_count("transpose", transpose, -127, 127)
        file = read_midi(Path(path))
        try:
            parts = choose(file, channels, tracks)
            end = _checked_length(last_note_ends(file))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        ports = sorted({part.port for part in parts})
        if len(ports) > MAX_PORTS:
            raise ValueError(f"{path} plays on {len(ports):,} ports, and the limit is {MAX_PORTS}")
        send = cache(partial(methodcaller, "send"))  # equal messages share one
        timed = [(m.seconds, m[2:], m.part.port) for m in arrange(file, parts, transpose)]
        timed += [(end, (_CONTROL + n, _SOUND_OFF, 0), port) for port in ports for n in range(16)]
        events = [Event(at, send(data), ports.index(port)) for at, data, port in timed if at <= end]
        tempos = [(at, bpm) for at, bpm in file.tempos.items() if at <= end]

        remarks, counts = [], count_notes(file)
        if channels is None and tracks is None and (drums := counts.keys() - parts):
            skipped = _notes(sum(counts[part] for part in drums))
            where = named("channel", {part.channel for part in drums})
            remarks.append(f"left out {skipped} of drums, on {where}")
        if file.damaged:
            remarks.append(f"skipped the damaged end of {named('track', file.damaged)}")
        return cls(events, end, tuple(remarks), tempos)

    def frames(self, instrument: Instrument, tail_s: float | None = None) -> int:
        """The length of the audio. By default the tail lets the last notes fall by 90 dB."""
        if tail_s is None:
            with self._keeping_tempo(instrument) as changes:
                for change in changes[-1:]:
                    change.play(instrument)
                ringing = sum(effect.tail_frames for effect in members_of(instrument)[1:])
            tail_s = 1.5 * instrument.release_s + ringing / instrument.sample_rate
        seconds = self.seconds + checked("the tail", tail_s, 0, MAX_SECONDS, "s")
        return round(_checked_length(seconds) * instrument.sample_rate)

    def render(self, instrument: Instrument, tail_s: float | None = None) -> np.ndarray:
        """Reset the instrument, and play it all. A fault in it raises an FdfError."""
        frames, channels, done = self.frames(instrument, tail_s), instrument.channels, 0
        if frames * channels > MAX_SAMPLES:
            raise ValueError(f"one array may hold {MAX_SAMPLES:,} samples: use `blocks` for more")
        y = np.empty((frames, channels) if channels > 1 else frames, np.float32)
        for block in self.blocks(instrument, tail_s):
            y[done : done + len(block)] = block
            done += len(block)
        return y

    def blocks(self, instrument: Instrument, tail_s: float | None = None) -> Iterator[np.ndarray]:
        """The same audio, a block at a time. Each event falls on its nearest frame.

        One `ScoreWarning` at the end tells of all that was moved or left out.
        """
        rate, total = instrument.sample_rate, self.frames(instrument, tail_s)
        done, moved, misfit = 0, 0, ""
        with self._keeping_tempo(instrument) as changes:
            for change in changes[:1]:  # before any audio, so that no time glides to it
                misfit = change.play(instrument)
            players = self._players(instrument)
            events = merge(changes[1:], self.events, key=attrgetter("seconds"))
            for event in (*events, None):
                due = min(round(event.seconds * rate), total) if event else total
                while done < due:
                    block, *others = (_made(each, min(due - done, _BLOCK)) for each in players)
                    block = sum(others, block)
                    if done + len(block) > total - _FADE_S * rate:
                        left = total - done - np.arange(1, len(block) + 1)
                        block.T[:] *= np.minimum(left / (_FADE_S * rate), 1)
                    done += len(block)
                    yield block
                if isinstance(event, _Tempo):
                    for player in players:
                        misfit = event.play(player) or misfit
                elif event:
                    moved += _is_moved(event, players[event.port])
            for player in players:
                refuse_a_runaway(player)
        self._warn(instrument, moved, misfit)

    def _players(self, instrument: Instrument) -> list[Instrument]:
        """The instrument, reset, and a copy for each further port."""
        instrument.reset()
        copies = max((event.port for event in self.events), default=0)
        players = [instrument, *(deepcopy(instrument) for _ in range(copies))]
        if not all(isinstance(event, _Note) for event in self.events):
            for player in players:  # pitches may move, so the still model is not worth compiling
                members_of(player)[0]._is_still = False
        return players

    @contextmanager
    def _keeping_tempo(self, instrument: Instrument) -> Iterator[list[Event]]:
        """Yield the changes of tempo that it follows, and then give it back its own tempo."""
        members = [*filter(has_tempo, members_of(instrument))]
        is_free = bool(members) and (self.overrides_bpm or not any(map(given_tempo, members)))
        own = [(each, each.controls["bpm"], each._is_tempo_given) for each in members if is_free]
        try:
            yield [_Tempo(at, partial(_set_tempo, bpm)) for at, bpm in self.tempos if is_free]
        finally:
            for each, bpm, is_given in own:
                each.controls["bpm"], each._is_tempo_given = bpm, is_given

    def _warn(self, instrument: Instrument, moved: int, misfit: str) -> None:
        remarks = list(self.remarks)
        if misfit:
            remarks.append(f"halved or doubled a note value until it fitted, since {misfit}")
        if moved:
            low, high = instrument.range_hz
            playable = [name(note) for note in range(128) if low <= frequency(note) <= high]
            where = f"{type(instrument).__name__}'s range, {playable[0]} to {playable[-1]}"
            remarks.insert(0, f"moved {_notes(moved)} by octaves into {where}")
        if remarks:
            warnings.warn("; ".join(remarks), ScoreWarning, stacklevel=3)


def _made(player: Instrument, frames: int) -> np.ndarray:
    block = player._hold(frames)
    if fault := player.fault:
        raise FdfError(fault)
    return block


def _is_moved(event: Event, player: Instrument) -> bool:
    """Play an event, and return whether its note was moved into range."""
    try:
        octaves = event.play(player)
    except ValueError as error:
        raise ValueError(f"at {event.seconds:.6g} s: {error}") from error
    player._hold(0)  # so that no number of events at once fills the queue
    return isinstance(octaves, int) and octaves != 0


def _set_tempo(bpm: float, player: Instrument) -> str:
    """Return what does not fit at this tempo, if anything."""
    misfit = ""
    for member in filter(has_tempo, members_of(player)):
        try:
            member.update(bpm=playable_tempo(member, bpm))
        except ValueError as error:
            steer(member, bpm=playable_tempo(member, bpm))
            misfit = str(error).partition(": ")[0]
    return misfit


def _checked_length(seconds: float) -> float:
    return checked("the length of the music", seconds, 0, MAX_SECONDS, "s")


def _notes(count: int) -> str:
    return f"{count:,} note{'s' * (count > 1)}"
