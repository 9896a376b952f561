"""Changing what a stream plays while it plays: by a crossfade, or over the old sound's tail."""

import time
from threading import Lock
from typing import Any

from fdfaudio.core.processor import Processor

_FOR_EVER = 2**62
_PATIENCE_S = 0.2


class Layers:
    """The callback plays a few processors at once, each with a send and a level that it ramps."""

    def __init__(self, shared: Any) -> None:
        self._shared, self._lock = shared, Lock()
        self._held: dict[int, object] = {}  # oldest first; the callback has their addresses

    def begin(self, player: Processor) -> None:
        self._fill(0, player, send=1, level=1)

    def follow_with(self, player: Processor, old: Processor, ringing: int | None) -> None:
        """`old` owns what is playing. It loses its input and sounds on for `ringing` frames, or
        with None it fades out at once, and so does all before it."""
        player.native()  # any compiling, before anything changes
        with self._lock:
            layers, now = self._shared.layers, [*self._held][-1]
            self._held[now], free = old, self._free_place()
            for place in self._held if ringing is None else ():
                layers[place].until = 0
            if ringing is not None:
                layers[now].is_fed, layers[now].until = False, self._shared.frames + ringing
            self._fill(free, player, send=ringing is None, level=ringing is not None)

    def _free_place(self) -> int:
        """One that is unused, or else the oldest, once it has faded."""
        layers = self._shared.layers
        if unused := set(range(len(layers))) - self._held.keys():
            return min(unused)
        oldest = next(iter(self._held))
        layers[oldest].until, deadline = 0, time.monotonic() + _PATIENCE_S
        while layers[oldest].handle and time.monotonic() < deadline:
            time.sleep(0.002)
        self._stalled = self._held.pop(oldest)  # kept, in case the device has only paused
        return oldest

    def _fill(self, place: int, player: Processor, send: float, level: float) -> None:
        """The ramps start from these values, and go to 1."""
        layer, handle = self._shared.layers[place], player.native()
        layer.handle, layer.is_fed, layer.until = 0, True, _FOR_EVER
        layer.send, layer.level = (send, 0, 0, 0), (level, 0, 0, 0)
        self._held[place], layer.handle = player, handle.ctypes.data
