"""JACK's connections, read through a client that has no ports and is never activated."""

import ctypes
import ctypes.util
from contextlib import ExitStack
from itertools import count, takewhile
from typing import Any

from fdfaudio.live.portaudio import jack_client_name
from fdfaudio.live.wiring.graph import MOST_INPUTS_OF_AN_EFFECT, Wiring, leads_back
from fdfaudio.live.worker import returns_within

_NO_START_SERVER = 1
_INPUT, _OUTPUT, _PHYSICAL = 1, 2, 4  # a port's flags
_CLOSE_TIMEOUT_S = 0.5
_POINTER, _TEXT, _NAMES = ctypes.c_void_p, ctypes.c_char_p, ctypes.POINTER(ctypes.c_char_p)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "jack_client_open": (_POINTER, _TEXT, ctypes.c_int, _POINTER),
    "jack_client_close": (ctypes.c_int, _POINTER),
    "jack_get_ports": (_NAMES, _POINTER, _TEXT, _TEXT, ctypes.c_ulong),
    "jack_port_by_name": (_POINTER, _POINTER, _TEXT),
    "jack_port_get_all_connections": (_NAMES, _POINTER, _POINTER),
    "jack_free": (None, _POINTER),
}


class JackWiring(Wiring):
    def __init__(self, stack: ExitStack) -> None:
        self._jack = jack = ctypes.CDLL(ctypes.util.find_library("jack") or "libjack.so.0")
        for name, (result, *arguments) in _SIGNATURES.items():
            getattr(jack, name).restype, getattr(jack, name).argtypes = result, arguments
        self._ours = jack_client_name().encode()
        self._client = jack.jack_client_open(b"wiring guard", _NO_START_SERVER, None)
        if self._client:
            stack.callback(returns_within, _CLOSE_TIMEOUT_S, jack.jack_client_close, self._client)

    def has_loop(self) -> bool:
        return bool(self._client) and leads_back({self._ours}, self._successors)

    def _successors(self, client: bytes) -> set[bytes]:
        """The clients that this one feeds. A sound card feeds them only by monitor ports."""
        if client != self._ours and len(self._ports(client, _INPUT)) > MOST_INPUTS_OF_AN_EFFECT:
            return set()
        jack, fed = self._jack, []
        for name in self._ports(client, _OUTPUT):
            if port := jack.jack_port_by_name(self._client, name):
                fed += self._listed(jack.jack_port_get_all_connections(self._client, port))
        return {name.partition(b":")[0] for name in fed}

    def _ports(self, client: bytes, direction: int) -> set[bytes]:
        """A client's audio ports, without the physical ones."""
        every, physical = (
            self._listed(self._jack.jack_get_ports(self._client, None, b"audio", flags))
            for flags in (direction, direction | _PHYSICAL)
        )
        return {name for name in {*every} - {*physical} if name.startswith(client + b":")}

    def _listed(self, names: Any) -> list[bytes]:
        if not names:
            return []
        listed = [*takewhile(bool, (names[n] for n in count()))]
        self._jack.jack_free(names)
        return listed
