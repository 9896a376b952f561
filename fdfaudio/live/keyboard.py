"""The computer keyboard as a piano. Terminals report no key release, so notes time out."""

import math

from fdfaudio.core.chain import members_of
from fdfaudio.instruments.general_midi import NOTE_OFF, NOTE_ON
from fdfaudio.instruments.notes import name
from fdfaudio.live.controller import Controller

_PIANO = "awsedftgyhujkolp;"  # from C, with the black keys in the row above
_OCTAVES = {"z": -12, "x": 12}
_VELOCITY = 100
_HOLD_S = 0.7  # longer than a terminal waits before it repeats a key
_REPEAT_S = 0.1  # a key that comes again sooner than this is being held


class Keyboard:
    """Plays the controller's instrument, and names each note in its `status`."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._lowest = controller, 60
        self._pressed: dict[int, float] = {}  # when each sounding note's key last repeated

    def press(self, key: str, now: float) -> bool:
        """Handle a key at `now` seconds, and return whether it is one of the piano's."""
        if key == " ":
            self._release([*self._pressed])
        elif key in _OCTAVES:
            self._lowest = min(max(self._lowest + _OCTAVES[key], 24), 96)
            self._controller.status = f"the keys start at {name(self._lowest)}"
        elif key in list(_PIANO):
            self._strike(self._lowest + _PIANO.index(key), now)
        else:
            return False
        return True

    def release_expired(self, now: float) -> None:
        hold_s = members_of(self._controller.player)[0].settings.get("decay_s", _HOLD_S)
        self._release([note for note, then in self._pressed.items() if now - then > hold_s])

    def _strike(self, note: int, now: float) -> None:
        decays = "decay_s" in members_of(self._controller.player)[0].parameters
        if not decays:  # a bowed or blown instrument plays one note at a time
            self._release([other for other in self._pressed if other != note])
        if now - self._pressed.get(note, -math.inf) >= (_REPEAT_S if decays else 1):
            self._controller.send([NOTE_ON, note, _VELOCITY])
        self._pressed[note], self._controller.status = now, name(note)

    def _release(self, notes: list[int]) -> None:
        for note in notes:
            del self._pressed[note]
            self._controller.send([NOTE_OFF, note, _VELOCITY])
