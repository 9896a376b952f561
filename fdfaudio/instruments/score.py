"""Music to render offline: a standard MIDI file, or a list of notes."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fdfaudio.common.limits import checked, checked_count
from fdfaudio.instruments.base import Instrument
from fdfaudio.instruments.notes import frequency, name

if TYPE_CHECKING:
    import mido

MAX_SECONDS = 12 * 3600
_BLOCK = 8192
_FADE_S = 0.005  # at the very end, so that a note that is cut short does not click
_DRUMS = 9  # General MIDI's channel 10, whose notes are not pitches


class Event(NamedTuple):
    seconds: float
    play: Callable[[Instrument], Any]


@dataclass(frozen=True)
class Score:
    """Events in order of time, and when the music ends."""

    events: Sequence[Event]
    seconds: float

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
                events.append(Event(start, methodcaller("note_on", hz, velocity, key=key)))
            events += [Event(end, methodcaller("note_off", key=key)) for key in range(len(pitches))]
        return cls(events, end)

    @classmethod
    def from_midi(cls, path: str | os.PathLike[str], transpose: int = 0) -> "Score":
        """All tracks of a standard MIDI file, but for the drums, moved by some semitones."""
        import mido

        transpose = checked_count("transpose", transpose, -127, 127)
        events, now, has_notes = [], 0.0, False
        for message in _timed_messages(Path(path)):
            now += message.time
            if message.is_meta or getattr(message, "channel", _DRUMS) == _DRUMS:
                continue
            if message.type in ("note_on", "note_off"):
                has_notes, note = True, message.note + transpose
                if not 0 <= note <= 127:
                    raise ValueError(f"{name(note)} is out of range: MIDI has C-1 to G9")
                message.note = note
            events.append(Event(now, methodcaller("send", message)))
        if not has_notes:
            raise ValueError(f"{path} has no notes to play: channel 10 is left out as drums")
        for channel in range(16):
            all_sound_off = mido.Message("control_change", channel=channel, control=120)
            events.append(Event(now, methodcaller("send", all_sound_off)))
        return cls(events, now)

    def frames(self, instrument: Instrument, tail_s: float | None = None) -> int:
        """The length of the audio. By default the tail lets the last notes fall by 90 dB."""
        tail_s = 1.5 * instrument.release_s if tail_s is None else tail_s
        seconds = self.seconds + checked("tail_s", tail_s, 0, MAX_SECONDS)
        seconds = checked("the length of the music", seconds, 0, MAX_SECONDS, "s")
        return round(seconds * instrument.sample_rate)

    def render(self, instrument: Instrument, tail_s: float | None = None) -> np.ndarray:
        """Reset the instrument, and play it all."""
        return np.concatenate([*self.blocks(instrument, tail_s), instrument.process(0)])

    def blocks(self, instrument: Instrument, tail_s: float | None = None) -> Iterator[np.ndarray]:
        """The same audio, a block at a time. Each event falls on its nearest frame."""
        rate, total, done = instrument.sample_rate, self.frames(instrument, tail_s), 0
        instrument.reset()
        for event in (*self.events, None):
            due = min(round(event.seconds * rate), total) if event else total
            while done < due:
                block = instrument.process(min(due - done, _BLOCK))
                if done + len(block) > total - _FADE_S * rate:
                    left = total - done - np.arange(1, len(block) + 1)
                    block.T[:] *= np.minimum(left / (_FADE_S * rate), 1)
                done += len(block)
                yield block
            if event:
                try:
                    event.play(instrument)
                except ValueError as error:
                    raise ValueError(f"at {event.seconds:.6g} s: {error}") from error
                instrument.process(0)  # so that no number of events at once fills the queue


def _timed_messages(path: Path) -> list["mido.Message"]:
    """The messages of all tracks in order, each with the seconds since the one before."""
    import mido

    with path.open("rb") as stream:
        if stream.peek(4)[:4] != b"MThd":
            raise ValueError(f"{path} is not a standard MIDI file")
        try:
            file = mido.MidiFile(file=stream, clip=True)
        except (OSError, EOFError, ValueError, LookupError, mido.KeySignatureError) as error:
            raise ValueError(f"{path} is damaged: {str(error) or 'it ends too soon'}") from error
    if file.type == 2:
        raise ValueError(f"{path} is of type 2, a set of separate pieces: save one as type 0 or 1")
    division = file.ticks_per_beat
    if division > 0:
        return list(file)
    # Time code in place of beats: minus the frames a second, then the ticks a frame.
    frames, ticks = -(division >> 8), division & 0xFF
    if not frames * ticks:
        raise ValueError(f"{path} is damaged: its ticks have no length")
    tick_s = 1 / ticks / (30 / 1.001 if frames == 29 else frames)
    return [message.copy(time=message.time * tick_s) for message in mido.merge_tracks(file.tracks)]
