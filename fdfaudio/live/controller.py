"""The one door through which keys, MIDI and OSC change what is playing."""

import time
from typing import Any

from fdfaudio.common.limits import checked
from fdfaudio.common.parameters import Controllable, Number

_TAPS_AVERAGED = 4
_LONGEST_TAP_S = 3.0


class Controller:
    """Applies changes, refuses wrong ones without raising, and says which in `status`."""

    def __init__(self, player: Controllable) -> None:
        self.player = player
        self.status = ""
        self._taps: list[float] = []

    def set(self, spelling: str, value: Any) -> None:
        """Set a parameter to a value, or to text such as "350ms"."""
        try:
            name, value = self.player.setting(spelling, value, self.player.sample_rate)
        except (ValueError, TypeError) as error:
            return self.ignore(error)
        setattr(self.player, name, value)
        parameter = self.player.parameters[name]
        self.status = f"{parameter.flag} {parameter.format(value)}"

    def turn(self, spelling: str, position: Any) -> None:
        """Set a parameter by the position of its knob, from 0 to 1."""
        try:
            value = self.player.find(spelling).from_knob(checked("a knob", position, 0, 1))
        except (ValueError, TypeError) as error:
            return self.ignore(error)
        self.set(spelling, value)

    def tap(self, now: float | None = None) -> None:
        """Tap the beat: of the tempo if a note value is set, else of the echo or of the sweep."""
        now = time.monotonic() if now is None else now
        if self._taps and not 0 < now - self._taps[-1] <= _LONGEST_TAP_S:
            self._taps = []
        self._taps = [*self._taps[-_TAPS_AVERAGED:], now]
        if len(self._taps) == 1:
            self.status = "tap again"
            return
        beat_s = (now - self._taps[0]) / (len(self._taps) - 1)
        match self.player.settings:
            case {"note": "off"}:
                self._set_nearest("time_ms", beat_s * 1000)
            case {"rate_note": "off"} if "note" not in self.player.parameters:
                self._set_nearest("rate_hz", 1 / beat_s)
            case {"bpm": _}:
                self._set_nearest("bpm", 60 / beat_s)
            case _:
                self.ignore(f"{type(self.player).__name__} has no tempo")

    def ignore(self, reason: object) -> None:
        self.status = "ignored: " + "".join(filter(str.isprintable, str(reason)[:200]))

    def _set_nearest(self, name: str, value: float) -> None:
        parameter = self.player.parameters[name]
        assert isinstance(parameter, Number)
        self.set(name, min(max(value, parameter.low), parameter.high))
