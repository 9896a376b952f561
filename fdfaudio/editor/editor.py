"""The editor with Python as its host, as shims/editor.c is in a plugin. It needs no display."""

import copy
import ctypes
import math
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from fdfaudio.common.limits import checked
from fdfaudio.core.parameters import steer
from fdfaudio.core.processor import Processor
from fdfaudio.editor.packing import Presets, packed_layout
from fdfaudio.filters import OWN, name_of
from fdfaudio.plugin.description import Plugin
from fdfaudio.plugin.ports import Port
from fdfkernels.editor import records
from fdfkernels.editor.entries import ENTRIES
from fdfkernels.editor.probe import RESTING
from fdfkernels.numba_tools.jit import native
from fdfkernels.numba_tools.vocabulary import CFunction

LEAST_SCALE, MOST_SCALE = 0.5, 4


class Editor:
    """Events turn the processor's parameters, and `paint` follows them whoever turned them.

    The processor may be playing meanwhile: the second engine is a copy of it. `presets`
    are by default the shipped ones.
    """

    def __init__(
        self, processor: Processor, scale: float = 1.0, presets: Presets | None = None
    ) -> None:
        scale = checked("scale", scale, LEAST_SCALE, MOST_SCALE)
        plugin = Plugin.of(type(processor))
        self.processor, self._twin = processor, copy.deepcopy(processor)
        self.title = plugin.name
        self.on_preset: Callable[..., object] = partial(steer, processor)  # given its settings
        # A filter of the user's own is not among those that the control offers.
        offered = processor.parameters if name_of(processor.filter) == OWN else processor.declared
        self.ports = [*map(Port.of, offered.values())]
        presets = plugin.presets() if presets is None else presets
        packed = packed_layout(plugin, processor, self.ports, presets)
        self.layout = np.frombuffer(packed, np.uint8).copy()
        header = np.frombuffer(packed, records.LAYOUT, 1)[0]
        width, height = (int(header[name] * scale + 0.5) for name in ("width", "height"))
        self.pixels = np.zeros((height, width, 4), np.uint8)  # blue, green, red and alpha

        self.memory = np.zeros(records.MEMORY_BYTES, np.uint8)
        self.state = state = self.memory[: records.SHAPES_AT].view(records.EDITOR)[0]
        self._values, self._monitor = np.zeros(len(self.ports)), np.zeros(1, records.MONITOR)
        state["layout"], state["pixels"] = self.layout.ctypes.data, self.pixels.ctypes.data
        state["values"], state["monitor"] = self._values.ctypes.data, self._monitor.ctypes.data
        state["width"], state["height"], state["scale"] = width, height, scale
        state["sample_rate"] = processor.sample_rate
        self._calls: list[tuple[int, int]] = []
        self._errors: list[BaseException] = []
        self._callbacks = {
            "edit": self._callback(lambda part, port: self._calls.append((part, port)), 2),
            "restart": self._callback(self._restart, 0),
            "render": self._callback(self._render, 1),
            "send": self._callback(lambda *message: self._twin.send(message), 3),  # type: ignore[attr-defined]
        }
        for name, callback in self._callbacks.items():
            state[name] = ctypes.cast(callback, ctypes.c_void_p).value
        self._address, self._controls_read = self.memory.ctypes.data, list[float]()
        self.event(records.TICK)

    def event(
        self,
        kind: int,
        x: float = 0,
        y: float = 0,
        detail: int = 0,
        is_fine: bool = False,
        ms: int | None = None,
    ) -> list[tuple[int, str]]:
        """Pass on an event at a pixel. Return each part of a gesture that it made, and of what."""
        self._read_values()
        ms = int(time.monotonic() * 1000) if ms is None else ms
        _entry("event").ctypes(
            self._address, kind, math.floor(x), math.floor(y), detail, is_fine, ms
        )
        calls, self._calls = self._calls, []
        if self._errors:
            raise self._errors.pop()
        self._apply([port for part, port in calls if part == records.CHANGE])
        return [(part, self.ports[port].parameter.name) for part, port in calls]

    def finish_measuring(self) -> None:
        """Do at once what is otherwise spread over some ticks."""
        for _ in range(2):  # one may be under way, with earlier settings
            self.event(records.TICK, ms=int(self.state["ticked_ms"]))
            while self.state["stage"] != RESTING:
                self.event(records.TICK, ms=int(self.state["ticked_ms"]))

    def paint(self) -> list[list[int]]:
        """Bring `pixels` up to date. Return the left, top, right and bottom of what has changed."""
        self._read_values()
        _entry("paint").ctypes(self._address)
        return self.state["damage"][: self.state["damage_count"]].tolist()

    def hear(self, x: np.ndarray, y: np.ndarray) -> None:
        """Show a block's input and output, each (frames, channels), on the meters."""
        for is_output, audio in enumerate((x, y)):
            if audio.size:
                left, right = (np.array(audio[:, n % audio.shape[1]], np.float32) for n in (0, 1))
                addresses = (array.ctypes.data for array in (self._monitor, left, right))
                _entry("hear").ctypes(*addresses, len(audio), self.processor.sample_rate, is_output)

    def note(self, status: int, data1: int = 0, data2: int = 0) -> None:
        """Show a MIDI message on the keyboard."""
        _entry("note").ctypes(self._monitor.ctypes.data, status, data1, data2)

    @property
    def rgb(self) -> np.ndarray:
        return self.pixels[:, :, 2::-1]

    def _read_values(self) -> None:
        controls = [self.processor.controls[name] for name in self.processor.declared]
        if controls != self._controls_read:
            self._controls_read = controls
            for n, port in enumerate(self.ports):
                self._values[n] = port.number(port.parameter.read(self.processor))

    def _apply(self, changed: list[int]) -> None:
        """A preset sets what it did not change too, since setting a time turns its note off."""
        if len(changed) > 1:
            changed = [
                n for n, p in enumerate(self.ports) if p.parameter.is_setting or n in changed
            ]
        if changed:
            values = {
                self.ports[n].parameter.name: self.ports[n].value(self._values[n]) for n in changed
            }
            self._controls_read = []
            (self.on_preset if changed[1:] else partial(steer, self.processor))(**values)

    def _restart(self) -> None:
        twin = self._twin
        steer(twin, **{name: getattr(self.processor, name) for name in twin.declared})
        twin.reset()
        self.state["latency"], self.state["tail"] = twin.latency_frames, twin.tail_frames

    def _render(self, frames: int) -> None:
        audio, twin = self.state["audio"][:, :frames], self._twin
        given: Any = audio[0].copy() if twin.has_input else frames
        audio[:] = twin.process(given).reshape(frames, -1)[:, :2].T

    def _callback(self, function: Callable[..., object], arguments: int) -> Any:
        def called(editor: int, *given: int) -> None:
            try:
                function(*given)
            except BaseException as error:  # which cannot pass through a kernel
                self._errors.append(error)

        return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (1 + arguments))(called)


def compile_editor() -> None:
    """Compile now all that an editor would wait for."""
    for name in ENTRIES:
        _entry(name)


@cache
def _entry(name: str) -> CFunction:
    return native(*ENTRIES[name])
