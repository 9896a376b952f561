"""Music to render offline: a standard MIDI file, or a list of notes."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdfaudio.chain import members_of
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.instruments.instrument import Instrument
from fdfaudio.instruments.notes import frequency, name
from fdfaudio.instruments.smf import read_midi
from fdfaudio.instruments.tracks import (
    Channels,
    Tracks,
    arrange,
    choose,
    count_notes,
    last_note_ends,
    named,
)

MAX_SECONDS = 12 * 3600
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


@dataclass(frozen=True)
class Score:
    """Events in order of time, and when the music ends."""

    events: Sequence[Event]
    seconds: float
    remarks: tuple[str, ...] = ()  # what was left out, for the warning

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
        for chord in chords:
            notes = chord if isinstance(chord, Iterable) and not isinstance(chord, str) else [chord]
            pitches = [frequency(note) if isinstance(note, str) else note for note in notes]
            start, end = end, end + seconds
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
        """
        transpose = checked_count("transpose", transpose, -127, 127)
        file = read_midi(Path(path))
        try:
            parts = choose(file, channels, tracks)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        end, ports = last_note_ends(file), sorted({part.port for part in parts})
        timed = [(m.seconds, m[2:], m.part.port) for m in arrange(file, parts, transpose)]
        timed += [(end, (_CONTROL + n, _SOUND_OFF, 0), port) for port in ports for n in range(16)]
        events = [
            Event(seconds, methodcaller("send", data), ports.index(port))
            for seconds, data, port in timed
            if seconds <= end
        ]

        remarks, counts = [], count_notes(file)
        if channels is None and tracks is None and (drums := counts.keys() - parts):
            skipped = _notes(sum(counts[part] for part in drums))
            where = named("channel", {part.channel for part in drums})
            remarks.append(f"left out {skipped} of drums, on {where}")
        if file.damaged:
            remarks.append(f"skipped the damaged end of {named('track', file.damaged)}")
        return cls(events, end, tuple(remarks))

    def frames(self, instrument: Instrument, tail_s: float | None = None) -> int:
        """The length of the audio. By default the tail lets the last notes fall by 90 dB."""
        if tail_s is None:
            effects = members_of(instrument)[1:]  # of a chain
            ringing = sum(effect.tail_frames for effect in effects) / instrument.sample_rate
            tail_s = 1.5 * instrument.release_s + ringing
        seconds = self.seconds + checked("tail_s", tail_s, 0, MAX_SECONDS)
        seconds = checked("the length of the music", seconds, 0, MAX_SECONDS, "s")
        return round(seconds * instrument.sample_rate)

    def render(self, instrument: Instrument, tail_s: float | None = None) -> np.ndarray:
        """Reset the instrument, and play it all."""
        return np.concatenate([*self.blocks(instrument, tail_s), instrument._hold(0)])

    def blocks(self, instrument: Instrument, tail_s: float | None = None) -> Iterator[np.ndarray]:
        """The same audio, a block at a time. Each event falls on its nearest frame.

        One `ScoreWarning` at the end tells of all that was moved or left out.
        """
        rate, total = instrument.sample_rate, self.frames(instrument, tail_s)
        done = moved = 0
        is_still = all(isinstance(event, _Note) for event in self.events)
        instrument.reset()
        copies = max((event.port for event in self.events), default=0)
        players = [instrument, *(deepcopy(instrument) for _ in range(copies))]
        makers = [player._hold if is_still else player.process for player in players]
        for event in (*self.events, None):
            due = min(round(event.seconds * rate), total) if event else total
            while done < due:
                block, *others = (make(min(due - done, _BLOCK)) for make in makers)
                block = sum(others, block)
                if done + len(block) > total - _FADE_S * rate:
                    left = total - done - np.arange(1, len(block) + 1)
                    block.T[:] *= np.minimum(left / (_FADE_S * rate), 1)
                done += len(block)
                yield block
            if event:
                try:
                    octaves = event.play(players[event.port])
                except ValueError as error:
                    raise ValueError(f"at {event.seconds:.6g} s: {error}") from error
                moved += isinstance(octaves, int) and octaves != 0
                makers[event.port](0)  # so that no number of events at once fills the queue
        self._warn(instrument, moved)

    def _warn(self, instrument: Instrument, moved: int) -> None:
        remarks = list(self.remarks)
        if moved:
            low, high = instrument.range_hz
            playable = [name(note) for note in range(128) if low <= frequency(note) <= high]
            where = f"{type(instrument).__name__}'s range, {playable[0]} to {playable[-1]}"
            remarks.insert(0, f"moved {_notes(moved)} by octaves into {where}")
        if remarks:
            warnings.warn("; ".join(remarks), ScoreWarning, stacklevel=3)


def _notes(count: int) -> str:
    return f"{count:,} note{'s' * (count > 1)}"
