"""The editor on a live stream: its meters, its presets, and the keys that the panel has too."""

import math
import time
from typing import Self

from fdfaudio.editor.editor import Editor, compile_editor
from fdfaudio.editor.window import Window
from fdfaudio.live.controller import Controller
from fdfaudio.live.keyboard import Keyboard
from fdfaudio.live.stream import LiveStream

_MOST_HEARD_S = 0.1


class Gui:
    """Make it before the stream starts, so that a missing display or a compilation is not heard."""

    def __init__(self, stream: LiveStream, controller: Controller) -> None:
        self._stream, self._controller, self._heard = stream, controller, 0
        self._window = Window(self._press)
        compile_editor()
        self._show()

    def step(self) -> bool:
        """Return False once the user has closed it."""
        if self._stream.player is not self._window.editor.processor:
            self._show()
        if self._piano:
            self._piano.pass_time(time.monotonic())
        return self._window.step(self._hear)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._window.__exit__(*error)

    def _show(self) -> None:
        player, controller = self._stream.player, self._controller
        presets = {name.replace("-", " ").capitalize(): p.settings for name, p in controller.bank}
        self._window.show(editor := Editor(player, self._window.scale, presets))
        controller.on_midi, editor.on_preset = editor.note, controller.change_sound
        self._piano = None if player.has_input else Keyboard(player, controller.send)

    def _hear(self) -> None:
        stream = self._stream
        start, self._heard = self._heard, stream.frames
        start = max(start, self._heard - int(_MOST_HEARD_S * stream.player.sample_rate))
        self._window.editor.hear(*stream.recent(start, self._heard))

    def _press(self, key: str) -> None:
        if self._piano is None or key.isdecimal():
            self._controller.press(key)
        elif key == " ":
            self._piano.pass_time(math.inf)
        elif played := self._piano.press(key, time.monotonic()):
            self._controller.status = played
