"""The one door through which keys, MIDI and OSC change what is playing."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fdfaudio.common.limits import checked, checked_count
from fdfaudio.core.parameters import Controllable, Parameter, Switch, steer, suggestion
from fdfaudio.core.processor import Processor
from fdfaudio.instruments.tempo import has_tempo, playable_tempo
from fdfaudio.live.stream import stream_of
from fdfaudio.presets import Preset

SWITCH_KEYS = {" ": "bypass", "m": "mute", "f": "freeze"}
_ACTIONS = ("tap", "preset")
_TAPS_AVERAGED = 4
_LONGEST_TAP_S = 3.0
_THE_PLAYERS = ("bypass", "freeze", "bpm")  # which a change of preset leaves as they are
_STAGE_SETTINGS = ("cut_tail",)  # which it changes only if it names them


class Controller:
    """Applies changes, refuses wrong ones without raising, and says which in `status`.

    It reaches the parameters of the player and of a stream's `inlet`. `bank` holds the presets to
    choose from, each with its name.
    """

    def __init__(
        self,
        player: Controllable,
        inlet: Controllable | None = None,
        bank: Sequence[tuple[str, Preset]] = (),
    ) -> None:
        self.player, self.inlet, self.bank = player, inlet, list(bank)
        self.status, self.chosen = "", 0  # the number of the preset that was last chosen
        self.on_midi: Callable[..., object] | None = None  # is given the bytes that `send` plays
        self._taps: list[float] = []
        self._first_filter = {"filter": getattr(player, "filter", None)}
        for _, preset in self.bank:  # so that no footswitch waits for the compiler
            self._takes_filter_of(preset)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """All that can be turned. The player's `mute` or `tap` is `set_mute` or `set_tap` here."""
        own = [*map(self._outward, self.player.declared.values())]
        return {each.name: each for each in own} | (self.inlet.declared if self.inlet else {})

    @property
    def plays_notes(self) -> bool:
        """Whether the player is an instrument, or a chain that begins with one."""
        return isinstance(self.player, Processor) and not self.player.has_input

    def find(self, spelling: str) -> Parameter:
        owner, spelling = self._owner(spelling)
        return owner.find(spelling) if owner is self.inlet else self._outward(owner.find(spelling))

    def read(self, spelling: str) -> Any:
        owner, spelling = self._owner(spelling)
        return owner.find(spelling).read(owner)

    def shown(self, spelling: str) -> Any:
        """Its value as heard: a note value may rule a time or a rate, halved until it fits."""
        parameter: Any = self.find(spelling)
        note = getattr(parameter, "note", None)
        if note not in self.player.declared or not (beats := self.player.controls[note]):
            return self.read(spelling)
        return parameter.played(float(beats), float(self.player.controls["bpm"]))

    def set(self, spelling: str, value: Any) -> None:
        """Set a parameter to a value, or to text such as "350ms"."""
        owner, spelling = self._owner(spelling)
        try:
            name, value = owner.setting(spelling, value, owner.sample_rate)
        except (ValueError, TypeError) as error:
            return self.ignore(error)
        steer(owner, **{name: value})
        parameter = owner.declared[name]
        self.status = f"{parameter.flag} {parameter.format(value)}"

    def turn(self, spelling: str, position: Any) -> None:
        """Set a parameter by the position of its knob, from 0 to 1."""
        try:
            value = self.find(spelling).from_knob(checked("a knob", position, 0, 1))
        except (ValueError, TypeError) as error:
            return self.ignore(error)
        self.set(spelling, value)

    def toggle(self, spelling: str) -> None:
        """Turn a switch on if it is off, and off if it is on."""
        try:
            if not isinstance(self.find(spelling), Switch):
                raise ValueError(f"{spelling} is not a switch")
        except ValueError as error:
            return self.ignore(error)
        self.set(spelling, not self.read(spelling))

    def choose(self, which: Any) -> None:
        """Go to a preset of the bank, by its name or by its number from 1."""
        names = [name.lower() for name, _ in self.bank]
        try:
            if not names:
                raise ValueError("there is no bank of presets")
            if isinstance(which, str) and which.lower() not in names:
                raise ValueError(f"the bank has no {which!r}: {suggestion(which, names)}")
            number = names.index(which.lower()) + 1 if isinstance(which, str) else which
            number = checked_count("a preset's number", number, 1, len(names))
        except (ValueError, TypeError) as error:
            return self.ignore(error)
        name, preset = self.bank[number - 1]
        settings = {n: v for n, v in self.player.defaults().items() if n not in _STAGE_SETTINGS}
        settings |= self._first_filter | preset.settings
        playable = self.player.declared.keys() - _THE_PLAYERS
        if not self._takes_filter_of(preset):
            playable.discard("filter")
            name += ", without its designed filter, which cannot be changed to while playing"
        self.change_sound(**{n: value for n, value in settings.items() if n in playable})
        self.chosen, self.status = number, f"preset {number}: {name}"

    def change_sound(self, **settings: Any) -> None:
        """Set many parameters at once, and let what a playing effect holds ring out as it was."""
        stream = stream_of(self.player)
        if stream and stream.player.has_input and not self.player.settings.get("freeze"):
            stream.spill_over(**settings)
        else:
            steer(self.player, **settings)

    def press(self, key: str) -> None:
        """Act on a key of the computer's, if it is for the tempo, a switch or a preset."""
        if key == "t":
            self.tap()
        elif key in SWITCH_KEYS:
            self.toggle(SWITCH_KEYS[key])
        elif key in list("123456789"):
            self.choose(int(key))

    def send(self, data: Sequence[int]) -> int:
        """Give an instrument the bytes of a MIDI message, and return what its `send` does."""
        octaves = self.player.send(data)  # type: ignore[attr-defined]
        if self.on_midi:
            self.on_midi(*data[:3])
        return octaves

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
        settings = self.player.settings
        free: Any = next((p for p in self.player.parameters.values() if hasattr(p, "note")), None)
        if free and settings.get(free.note) == "off":
            self.set(free.name, free.played(1.0, 60 / beat_s))
        elif has_tempo(self.player):
            self.set("bpm", playable_tempo(self.player, 60 / beat_s))
        else:
            self.ignore(f"{type(self.player).__name__} has no tempo")

    def ignore(self, reason: object) -> None:
        self.status = "ignored: " + "".join(filter(str.isprintable, str(reason)[:200]))

    def _takes_filter_of(self, preset: Preset) -> bool:
        """Load it, if it is a shipped one or the one that the player was made with."""
        try:
            if isinstance(self.player, Processor) and "filter" in preset.settings:
                self.player.expect_filter(preset.settings["filter"])
        except ValueError:
            return False
        return True

    def _outward(self, own: Parameter) -> Parameter:
        """A parameter of the player's, under a name that is not one of the stream's controls."""
        if own.name not in (*_ACTIONS, *(self.inlet.declared if self.inlet else ())):
            return own
        name = f"set_{own.name}"
        while name in self.player.declared:
            name = f"set_{name}"
        return own.named(name)

    def _owner(self, spelling: str) -> tuple[Controllable, str]:
        """Whose parameter this is, and how its owner spells it."""
        if self.inlet and (spelling in self.inlet.declared or spelling not in self.player.declared):
            with suppress(ValueError):
                return self.inlet, self.inlet.find(spelling).name
        if spelling.startswith(("set_", "set-")):
            for own in self.player.declared.values():
                if spelling.replace("-", "_") == self._outward(own).name:
                    return self.player, own.name
        return self.player, spelling
