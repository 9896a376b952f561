"""Music to render offline: a standard MIDI file, or a list of notes."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache, partial
from heapq import merge
from itertools import islice
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.chain import members_of
from fdfaudio.core.controllable import given_tempo, steer
from fdfaudio.core.runaway import refuse_a_runaway
from fdfaudio.instruments.instrument import MAX_SAMPLES, Instrument
from fdfaudio.instruments.notes import frequency, name
from fdfaudio.instruments.scores import tracks as midi_tracks
from fdfaudio.instruments.scores.general_midi import CONTROL
from fdfaudio.instruments.scores.smf import MAX_EVENTS, read_midi
from fdfaudio.instruments.scores.tempo import has_tempo, playable_tempo
from fdfkernels.processors.waveguides.controllers import SOUND_OFF

MAX_SECONDS, MAX_NOTES, MAX_PORTS = 12 * 3600, MAX_EVENTS // 2, 32
_BLOCK = 8192
_FADE_S = 0.005  # at the very end, so that a note that is cut short does not click


class ScoreWarning(UserWarning):
    """A score was rendered, but notes were moved into range, or drums or damage were skipped."""


class Event(NamedTuple):
    seconds: float
    play: Callable[[Instrument], Any]
    port: int = 0  # each further port plays a copy of the instrument


class _Note(Event):
    """An event that starts or ends a note, and moves no pitch."""


class _Tempo(Event):
    """A change of tempo, which is for every port."""


@pickled_as("fdfaudio.instruments.Score")
@dataclass(frozen=True)
class Score:
    """Music for an instrument to render. Make one with `from_notes` or `from_midi`.

    `events` are in order of time, and `seconds` is the length without the last notes' release.
    """

    events: Sequence[Event]
    seconds: float
    remarks: tuple[str, ...] = ()  # what was left out, for the warning
    tempos: Sequence[tuple[float, float]] = ()  # (seconds, BPM) of each change
    overrides_bpm: bool = False  # whether those apply even to a player whose bpm was set

    @classmethod
    def from_notes(
        cls,
        chords: Iterable[Iterable[str | float] | str | float],
        seconds: float,
        velocity: float = 1.0,
    ) -> "Score":
        """Return a score that plays `chords` in turn, for `seconds` each, at a `velocity` of 0 to
        1.

        Each is a note, a list of notes, or [] for a rest. A note is a name like "C4", or Hz.
        """
        events: list[Event] = []
        seconds, end = checked("seconds", seconds, 0, MAX_SECONDS), 0.0
        for count, chord in enumerate(chords):
            pitches = [*islice(midi_tracks.as_list(chord), MAX_NOTES + 1)]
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
        channels: midi_tracks.Channels = None,
        tracks: midi_tracks.Tracks = None,
    ) -> "Score":
        """Return the score of the standard MIDI file at `path`, moved by `transpose` semitones.

        `channels` (1 to 16) and `tracks` (numbers from 1, or names) choose what plays: by default
        everything but drums. A player whose `bpm` has not been set follows the file's tempo.
        """
        transpose = checked_count("transpose", transpose, -127, 127)
        file = read_midi(Path(path))
        try:
            parts = midi_tracks.choose(file, channels, tracks)
            end = _checked_length(midi_tracks.last_note_ends(file))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        ports = sorted({part.port for part in parts})
        if len(ports) > MAX_PORTS:
            raise ValueError(f"{path} plays on {len(ports):,} ports, and the limit is {MAX_PORTS}")
        send = cache(partial(methodcaller, "send"))  # equal messages share one
        timed = [
            (m.seconds, m[2:], m.part.port) for m in midi_tracks.arrange(file, parts, transpose)
        ]
        timed += [(end, (CONTROL + n, SOUND_OFF, 0), port) for port in ports for n in range(16)]
        events = [Event(at, send(data), ports.index(port)) for at, data, port in timed if at <= end]
        tempos = [(at, bpm) for at, bpm in file.tempos.items() if at <= end]

        remarks, counts = [], midi_tracks.count_notes(file)
        if channels is None and tracks is None and (drums := counts.keys() - parts):
            skipped = _notes(sum(counts[part] for part in drums))
            where = midi_tracks.numbered("channel", {part.channel for part in drums})
            remarks.append(f"left out {skipped} of drums, on {where}")
        if file.damaged:
            where = midi_tracks.numbered("track", file.damaged)
            remarks.append(f"skipped the damaged end of {where}")
        return cls(events, end, tuple(remarks), tempos)

    def frames(self, instrument: Instrument, tail_s: float | None = None) -> int:
        """Return the number of frames that `render` gives for the same arguments."""
        if tail_s is None:
            with self._tempo_changes(instrument) as changes:
                for change in changes[-1:]:
                    change.play(instrument)
                ringing = sum(effect.tail_frames for effect in members_of(instrument)[1:])
            tail_s = 1.5 * instrument.release_s + ringing / instrument.sample_rate
        seconds = self.seconds + checked("the tail", tail_s, 0, MAX_SECONDS, "s")
        return round(_checked_length(seconds) * instrument.sample_rate)

    def render(self, instrument: Instrument, tail_s: float | None = None) -> np.ndarray:
        """Reset `instrument`, play the score, and return float32 (frames,) or (frames, channels).

        `tail_s` seconds follow the end: by default enough for the last notes to fall 90 dB. One
        `ScoreWarning` lists all that was moved or skipped. A fault in the instrument raises
        FdfError.
        """
        frames, channels, done = self.frames(instrument, tail_s), instrument.channels, 0
        if frames * channels > MAX_SAMPLES:
            raise ValueError(f"one array may hold {MAX_SAMPLES:,} samples: use `blocks` for more")
        y = np.empty((frames, channels) if channels > 1 else frames, np.float32)
        for block in self.blocks(instrument, tail_s):
            y[done : done + len(block)] = block
            done += len(block)
        return y

    def blocks(self, instrument: Instrument, tail_s: float | None = None) -> Iterator[np.ndarray]:
        """Yield the audio of `render` a block at a time. Each event falls on its nearest frame."""
        rate, total = instrument.sample_rate, self.frames(instrument, tail_s)
        done, moved, misfit = 0, 0, ""
        with self._tempo_changes(instrument) as changes:
            for change in changes[:1]:  # before any audio, so that no time glides to it
                misfit = change.play(instrument)
            players = self._players(instrument)
            events = merge(changes[1:], self.events, key=attrgetter("seconds"))
            for event in (*events, None):
                due = min(round(event.seconds * rate), total) if event else total
                while done < due:
                    block, *others = (
                        _render_block(each, min(due - done, _BLOCK)) for each in players
                    )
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
                    moved += _play_event(event, players[event.port])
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
                members_of(player)[0]._has_fixed_pitch = False
        return players

    @contextmanager
    def _tempo_changes(self, instrument: Instrument) -> Iterator[list[Event]]:
        """Yield the tempo changes that the instrument follows, and restore its tempo afterwards."""
        members = [*filter(has_tempo, members_of(instrument))]
        follows = bool(members) and (self.overrides_bpm or not any(map(given_tempo, members)))
        own = [(each, each.controls["bpm"], each._is_tempo_given) for each in members if follows]
        try:
            yield [_Tempo(at, partial(_set_tempo, bpm)) for at, bpm in self.tempos if follows]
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


def player_for(score: Score, kind: Any, build: Callable[..., Any]) -> tuple[Any, Score]:
    """Build a player. If its note values fit only at the score's tempo, build it at that tempo."""
    try:
        return build(), score
    except ValueError:
        if not (score.tempos and has_tempo(kind)):
            raise
    return build(bpm=playable_tempo(kind, score.tempos[0][1])), replace(score, overrides_bpm=True)


def _render_block(player: Instrument, frames: int) -> np.ndarray:
    block = player._process_offline(frames)
    if fault := player.fault:
        raise FdfError(fault)
    return block


def _play_event(event: Event, player: Instrument) -> bool:
    """Play an event, and return whether its note was moved into range."""
    try:
        octaves = event.play(player)
    except ValueError as error:
        raise ValueError(f"at {event.seconds:.6g} s: {error}") from error
    player._process_offline(0)  # so that no number of events at once fills the queue
    return isinstance(octaves, int) and octaves != 0


def _set_tempo(bpm: float, player: Instrument) -> str:
    """Set every member's tempo. Return why a note value does not fit it, if one does not."""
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
