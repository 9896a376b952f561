"""The computer's keys as a piano. A terminal tells of no key's release, so notes are timed."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fdfaudio.common.errors import FdfError

_PIANO = "awsedftgyhujkolp;"  # from C, with the black keys in the row above
_OCTAVES = {"z": -12, "x": 12}
_NAMES = "C C# D D# E F F# G G# A A# B".split()  # noqa: SIM905
_NOTE_ON, _NOTE_OFF, _VELOCITY = 0x90, 0x80, 100
_HOLD_S = 0.7  # longer than a terminal waits before it repeats a key
_REPEAT_S = 0.1  # a key that comes again sooner than this is being held


class Keyboard:
    def __init__(self, instrument: Any, send: Callable[[list[int]], object] | None = None) -> None:
        self._instrument, self._lowest = instrument, 60
        self._deliver = send or instrument.send
        self._pressed: dict[int, float] = {}  # when each sounding note's key last came

    def press(self, key: str, now: float) -> str | None:
        """Play a key and say what it did, or return None if it is not one of the piano's."""
        if key in _OCTAVES:
            self._lowest = min(max(self._lowest + _OCTAVES[key], 24), 96)
            return f"the keys start at {_named(self._lowest)}"
        if len(key) != 1 or key not in _PIANO:
            return None
        note = self._lowest + _PIANO.index(key)
        if not self._rings_on:  # a bow or a breath goes on to the next note
            self._release([other for other in self._pressed if other != note])
        is_held = now - self._pressed.get(note, -math.inf) < (_REPEAT_S if self._rings_on else 1)
        if not is_held:
            self._send(_NOTE_ON, note)
        self._pressed[note] = now
        return _named(note)

    def pass_time(self, now: float) -> None:
        """Let go of the notes whose time is up: of all of them, at infinity."""
        hold_s = self._instrument.settings.get("decay_s", _HOLD_S)
        self._release([note for note, then in self._pressed.items() if now - then > hold_s])

    @property
    def _rings_on(self) -> bool:
        return "decay_s" in self._instrument.parameters

    def _release(self, notes: list[int]) -> None:
        for note in notes:
            del self._pressed[note]
            self._send(_NOTE_OFF, note)

    def _send(self, kind: int, note: int) -> None:
        with suppress(FdfError):  # the audio has stopped, which the stream is about to say
            self._deliver([kind, note, _VELOCITY])


def _named(note: int) -> str:
    return f"{_NAMES[note % 12]}{note // 12 - 1}"
