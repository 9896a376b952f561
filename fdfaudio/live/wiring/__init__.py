"""Watching a sound server's connections for a loop from this process's output to its input."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from fdfaudio.live.portaudio import Device
from fdfaudio.live.servers import SERVER_DEVICES
from fdfaudio.live.wiring.graph import Wiring
from fdfaudio.live.wiring.jack import JackWiring
from fdfaudio.live.wiring.pipewire import PipeWireWiring
from fdfaudio.live.wiring.pulse import PulseWiring
from fdfaudio.live.worker import Worker

_NO_MICROPHONE = (
    "the input is muted, because there is no microphone and the sound server has wired the output "
    "to the input"
)
_PATCHED = "the input is muted, because the output is wired to the input"


class WiringGuard(Worker):
    """Calls `on_loop` with the reason whenever a loop appears, or on entry if there is one."""

    interval_s = 0.01

    def __init__(self, device: Device, on_loop: Callable[[str], object]) -> None:
        self._device, self._on_loop = device, on_loop
        self._servers: list[Wiring] = []
        self._is_looped = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if "JACK" in self._device.host:  # which PipeWire may be standing in for
                self._servers = [PipeWireWiring(stack)]
                with suppress(OSError, AttributeError):  # a library that goes by another name
                    self._servers.append(JackWiring(stack))
            elif self._device.name in SERVER_DEVICES:
                pipewire = PipeWireWiring(stack)
                self._servers = [pipewire if pipewire.wait_for_links() else PulseWiring(stack)]
            self.poll()
            self._stack = stack.pop_all()
        return super().__enter__()

    def poll(self) -> None:
        was_looped = self._is_looped
        self._is_looped = True in [server.has_loop() for server in self._servers]  # poll them all
        if self._is_looped and not was_looped:
            has_microphone = all(server.has_microphone() for server in self._servers)
            self._on_loop(_PATCHED if has_microphone else _NO_MICROPHONE)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._stack.close()
