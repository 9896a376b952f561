"""Changing a stream's processor while it plays: by a crossfade, or over the old one's tail."""

import time
from threading import Lock
from typing import Any

from fdfaudio.core.processor import Processor

_FOR_EVER = 2**62
_FADE_TIMEOUT_S = 0.2


class Layers:
    """The callback mixes a few processors, each with a ramped input gain and output gain."""

    def __init__(self, shared: Any, player: Processor) -> None:
        self._shared, self._lock = shared, Lock()
        self._held: dict[int, object] = {}  # oldest first; the callback has their addresses
        self._fill(0, player, send=1, level=1)

    def follow_with(self, player: Processor, old: Processor, ringing: int | None) -> None:
        """Start `player`. `old` owns the memory that is playing: it gets no more input, and rings
        for `ringing` frames. With None, it and all older layers fade out at once."""
        player.kernel_handle()  # compile before anything changes
        with self._lock:
            layers, now = self._shared.layers, [*self._held][-1]
            self._held[now], free = old, self._free_place()
            for place in self._held if ringing is None else ():
                layers[place].until = 0
            if ringing is not None:
                layers[now].is_fed, layers[now].until = False, self._shared.frames + ringing
            self._fill(free, player, send=ringing is None, level=ringing is not None)

    def _free_place(self) -> int:
        """Return an unused layer's index, or else fade the oldest layer out and return that."""
        layers = self._shared.layers
        if unused := set(range(len(layers))) - self._held.keys():
            return min(unused)
        oldest = next(iter(self._held))
        layers[oldest].until, deadline = 0, time.monotonic() + _FADE_TIMEOUT_S
        while layers[oldest].handle and time.monotonic() < deadline:
            time.sleep(0.002)
        self._stalled = self._held.pop(oldest)  # kept, in case the device has only paused
        return oldest

    def _fill(self, place: int, player: Processor, send: float, level: float) -> None:
        """Start a layer, whose gains ramp from `send` and `level` to 1."""
        layer, handle = self._shared.layers[place], player.kernel_handle()
        layer.handle, layer.is_fed, layer.until = 0, True, _FOR_EVER
        layer.send, layer.level = (send, 0, 0, 0), (level, 0, 0, 0)
        self._held[place], layer.handle = player, handle.ctypes.data
