"""The one interface through which keys, MIDI and OSC change what is playing."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fdfaudio.common.errors import FdfError
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.common.suggestions import suggestion
from fdfaudio.core.chain import members_of, prefixes_of
from fdfaudio.core.controllable import Controllable, steer
from fdfaudio.core.parameters import Parameter, Switch
from fdfaudio.core.processor import Processor
from fdfaudio.core.tempo import Free
from fdfaudio.instruments.scores.tempo import has_tempo, playable_tempo
from fdfaudio.live.stream import stream_of
from fdfaudio.presets import SHIPPED, Preset, read_preset, shipped_for

SWITCH_KEYS = {" ": "bypass", "m": "mute", "f": "freeze"}
_ACTIONS = ("tap", "preset")
_TAPS_AVERAGED = 4
_LONGEST_TAP_S = 3.0
_KEPT_BY_PRESETS = ("bypass", "freeze", "bpm")
_KEPT_UNLESS_NAMED = ("cut_tail",)

Bank = Sequence[tuple[str, Preset]]


class Controller:
    """Changes a playing effect or instrument on behalf of keys, MIDI and OSC.

    It controls the parameters of `player` and, if given, of `inlet`, a `LiveStream`'s input gain
    and mute. `bank` lists the (name, preset) pairs for `choose`. A wrong command changes nothing
    and does not raise: `status` describes the last change or refusal. Methods take a parameter's
    `spelling`, which is its name or its flag.
    """

    def __init__(
        self, player: Processor, inlet: Controllable | None = None, bank: Bank = ()
    ) -> None:
        self.player, self.inlet, self.bank = player, inlet, list(bank)
        self.status, self.chosen = "", 0  # the number of the preset that was last chosen
        self.on_midi: Callable[..., object] | None = None  # called with each message of `send`
        self._taps: list[float] = []
        self._first_filter = {"filter": player.filter}
        for _, preset in self.bank:  # so that no footswitch waits for the compiler
            self._load_filter(preset)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter by name. A player's own `mute`, `tap` or the like gains `set_`."""
        own = [*map(self._exposed, self.player.declared.values())]
        return {each.name: each for each in own} | (self.inlet.declared if self.inlet else {})

    @property
    def plays_notes(self) -> bool:
        """Whether the player is an instrument, or a chain that begins with one."""
        return not self.player.has_input

    def find(self, spelling: str) -> Parameter:
        """Return a parameter's declaration. An unknown spelling raises ValueError."""
        owner, spelling = self._owner(spelling)
        return owner.find(spelling) if owner is self.inlet else self._exposed(owner.find(spelling))

    def read(self, spelling: str) -> Any:
        """Return a parameter's stored value."""
        owner, spelling = self._owner(spelling)
        return owner.find(spelling).read(owner)

    def shown(self, spelling: str) -> Any:
        """Return the value that plays: for a tempo-synced time or rate, its note value's."""
        owner, spelling = self._owner(spelling)
        return owner.find(spelling).effective(owner)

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
        """Switch to a preset of the bank: `which` is its name, or its number from 1."""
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
        kept = self._of_every_member(_KEPT_UNLESS_NAMED)
        settings = {n: v for n, v in self.player.defaults().items() if n not in kept}
        settings |= self._first_filter | preset.settings
        playable = self.player.declared.keys() - self._of_every_member(_KEPT_BY_PRESETS)
        if not self._load_filter(preset):
            playable.discard("filter")
            name += ", without its designed filter, which cannot be loaded while playing"
        self.change_sound(**{n: value for n, value in settings.items() if n in playable})
        self.chosen, self.status = number, f"preset {number}: {name}"

    def _of_every_member(self, names: Sequence[str]) -> list[str]:
        """These names of parameters, and in a chain also each with every member's prefix."""
        return [prefix + n for prefix in ("", *prefixes_of(type(self.player))) for n in names]

    def change_sound(self, **settings: Any) -> None:
        """Set several parameters. A playing effect's tail rings out with the old values."""
        stream = stream_of(self.player)
        is_frozen = any(each.settings.get("freeze") for each in members_of(self.player))
        if stream and stream.player.has_input and not is_frozen:
            stream.spill_over(**settings)
        else:
            steer(self.player, **settings)

    def press(self, key: str) -> None:
        """Handle a computer key: t taps, space, m and f toggle, and 1 to 9 choose a preset."""
        if key == "t":
            self.tap()
        elif key in SWITCH_KEYS:
            self.toggle(SWITCH_KEYS[key])
        elif key in list("123456789"):
            self.choose(int(key))

    def send(self, data: Sequence[int]) -> None:
        """Play a MIDI message's bytes on an instrument."""
        try:
            if octaves := self.player.send(data):  # type: ignore[attr-defined]
                self.status = f"a note out of range is moved {octaves:+} octaves"
        except FdfError as error:  # the audio has stopped
            return self.ignore(error)
        if self.on_midi:
            self.on_midi(*data[:3])

    def tap(self, now: float | None = None) -> None:
        """Tap the beat at `now` seconds. It sets the time or rate, or if synced the tempo."""
        now = time.monotonic() if now is None else now
        if self._taps and not 0 < now - self._taps[-1] <= _LONGEST_TAP_S:
            self._taps = []
        self._taps = [*self._taps[-_TAPS_AVERAGED:], now]
        if len(self._taps) == 1:
            self.status = "tap again"
            return
        beat_s = (now - self._taps[0]) / (len(self._taps) - 1)
        free = next((p for p in self.player.parameters.values() if isinstance(p, Free)), None)
        if free and self.player.settings.get(free.note) == "off":
            self.set(free.name, free.played(1.0, 60 / beat_s))
        elif has_tempo(self.player):
            self.set("bpm", playable_tempo(self.player, 60 / beat_s))
        else:
            self.ignore(f"{type(self.player).__name__} has no tempo")

    def ignore(self, reason: object) -> None:
        """Report in `status` that a command was refused, and why."""
        self.status = "ignored: " + "".join(filter(str.isprintable, str(reason)[:200]))

    def _load_filter(self, preset: Preset) -> bool:
        """Load the preset's filter. Only shipped ones and the player's first can be loaded."""
        try:
            if "filter" in preset.settings:
                self.player.expect_filter(preset.settings["filter"])
        except ValueError:
            return False
        return True

    def _exposed(self, own: Parameter) -> Parameter:
        """Rename a player's parameter if its name is taken by one of the stream's controls."""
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
                if spelling.replace("-", "_") == self._exposed(own).name:
                    return self.player, own.name
        return self.player, spelling


def load_bank(player: Processor, named: Sequence[str]) -> Bank:
    """Load the `named` presets (names, files or folders), or else the player's shipped ones."""
    kind, rate = type(player), player.sample_rate
    if not named:
        return [*shipped_for(kind, rate).items()]
    bank: list[tuple[str, Preset]] = []
    for name in named:
        is_folder = name.lower() not in SHIPPED and Path(name).is_dir()
        files: list[Any] = sorted(Path(name).glob("*.toml")) if is_folder else [name]
        if not files:
            raise ValueError(f"{name} holds no preset: there is no .toml file in it")
        bank += [(Path(file).stem, read_preset(file, kind, rate)) for file in files]
    return bank
