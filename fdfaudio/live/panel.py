"""The terminal panel: knobs turned by keys, and meters."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from blessed import Terminal

from fdfaudio.effects import Effect
from fdfaudio.instruments import Instrument
from fdfaudio.live.controller import Controller
from fdfaudio.live.stream import LiveStream
from fdfaudio.presets import save_preset

_KEYS = "↑↓ choose  ←→ turn  [] faster  d default  t tap  space bypass  s save  q quit"
_TURNS = {"KEY_LEFT": -1, "KEY_RIGHT": 1, "h": -1, "l": 1, "[": -10, "]": 10}
_MOVES = {"KEY_UP": -1, "KEY_DOWN": 1, "k": -1, "j": 1}
_BAR = 32
_FLOOR_DB = -60
_REDRAW_S = 0.04


class Panel:
    def __init__(
        self, stream: LiveStream, controller: Controller, midi_numbers: Mapping[int, str]
    ) -> None:
        self._stream, self._controller, self._player = stream, controller, controller.player
        self._parameters = list(self._player.parameters.values())
        self._numbers = {name: number for number, name in midi_numbers.items()}
        self._terminal = Terminal()
        self._chosen = 0

    @contextmanager
    def shown(self) -> Iterator[Self]:
        terminal = self._terminal
        with terminal.fullscreen(), terminal.cbreak(), terminal.hidden_cursor():
            yield self

    def step(self) -> bool:
        """Draw, then act on the keys of the next moment. Return False on the one that quits."""
        terminal = self._terminal
        lines = (terminal.truncate(line, terminal.width - 1) for line in self._lines())
        text = f"{terminal.clear_eol}\n".join(itertools.islice(lines, terminal.height))
        print(terminal.home + text + terminal.clear_eos, end="", flush=True)
        key = terminal.inkey(_REDRAW_S)
        while key and key.lower() != "q":
            self._press(key.name if key.name in _TURNS | _MOVES else key.lower())
            key = terminal.inkey(0)
        return not key

    def _press(self, key: str) -> None:
        controller, parameter = self._controller, self._parameters[self._chosen]
        if key in _MOVES:
            self._chosen = (self._chosen + _MOVES[key]) % len(self._parameters)
        elif key in _TURNS:
            value = getattr(self._player, parameter.name)
            controller.set(parameter.name, parameter.nudged(value, _TURNS[key]))
        elif key == "d":
            controller.set(parameter.name, parameter.default)
        elif key == "t":
            controller.tap()
        elif key == " ":
            controller.set("bypass", not self._player.settings.get("bypass"))
        elif key == "s":
            self._save()

    def _save(self) -> None:
        if not isinstance(self._player, Effect | Instrument):
            return self._controller.ignore("presets are for effects and instruments")
        paths = (Path(f"{self._title}-{number}.toml") for number in itertools.count(1))
        path = next(path for path in paths if not path.exists())
        try:
            save_preset(self._player, path, overwrite=False)
        except OSError as error:
            return self._controller.ignore(error)
        self._controller.status = f"saved: play it again with --preset {path}"

    @property
    def _title(self) -> str:
        return type(self._player).__name__.lower()

    def _lines(self) -> list[str]:
        terminal, stream = self._terminal, self._stream
        xruns = (terminal.red if stream.xruns else str)(f"{stream.xruns} xruns")
        head = [
            f"{terminal.bold(f'fdfaudio {self._title}')}   {self._player.sample_rate:.12g} Hz"
            f"   latency {stream.latency_s * 1000:.1f} ms   load {stream.load:.1%}   {xruns}",
            "",
        ]
        foot = [
            "",
            *self._meters("in", stream.input_peaks),
            *self._meters("out", stream.output_peaks),
            "",
            self._parameters[self._chosen].help,
            terminal.yellow(self._controller.status),
            terminal.bright_black(_KEYS),
        ]
        room = max(1, terminal.height - len(head) - len(foot))
        first = max(0, self._chosen + 1 - room)
        return [*head, *map(self._knob, range(len(self._parameters))[first : first + room]), *foot]

    def _knob(self, row: int) -> str:
        parameter = self._parameters[row]
        value = getattr(self._player, parameter.name)
        left = round(parameter.to_knob(value) * (_BAR - 1))
        knob = "━" * left + "●" + "─" * (_BAR - 1 - left)
        number = f"  CC {self._numbers[parameter.name]}" if parameter.name in self._numbers else ""
        line = f"{parameter.flag:16}{parameter.format(value):>10}  {knob}{number}"
        return self._terminal.bold_cyan(f"▸ {line}") if row == self._chosen else f"  {line}"

    def _meters(self, label: str, peaks: list[float]) -> Iterator[str]:
        for channel, peak in enumerate(peaks, 1):
            db = 20 * math.log10(max(peak, 1e-9))
            lit = round(min(max(1 - db / _FLOOR_DB, 0), 1) * _BAR)
            colour = self._terminal.red if peak >= 1 else self._terminal.green
            level = f"{db:.0f} dB" if db > _FLOOR_DB else ""
            yield f"  {f'{label} {channel}':16}{level:>10}  {colour('█' * lit)}{'·' * (_BAR - lit)}"
