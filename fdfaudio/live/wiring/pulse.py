"""PulseAudio's connections, queried again whenever `pactl subscribe` reports a change."""

import os
import re
from contextlib import ExitStack

from fdfaudio.live.servers import tool_output
from fdfaudio.live.wiring.graph import ToolMonitor, Wiring

_CHANGE = re.compile(rb"(sink|source|server)")  # not "client", which our own queries cause


class PulseWiring(Wiring):
    def __init__(self, stack: ExitStack) -> None:
        self._monitor = ToolMonitor(stack, "env", "LC_ALL=C", "pactl", "subscribe")
        self._query()

    def has_loop(self) -> bool:
        if _CHANGE.search(self._monitor.read()):
            self._query()
        return self._is_looped

    def has_microphone(self) -> bool:
        return any(not name.endswith(".monitor") for name in _names("sources").values())

    def _query(self) -> None:
        monitors = {f"{name}.monitor" for name in _in_use("sink-inputs", "Sink")}
        self._is_looped = bool(monitors & _in_use("source-outputs", "Source"))


def _names(devices: str) -> dict[str, str]:
    return dict(re.findall(r"(?m)^(\d+)\t(\S+)", tool_output("pactl", "list", "short", devices)))


def _in_use(streams: str, kind: str) -> set[str]:
    """The names of the sinks or the sources that this process's streams are on."""
    listed = tool_output("pactl", "list", streams).split("\n\n")
    ours = "".join(each for each in listed if f'application.process.id = "{os.getpid()}"' in each)
    numbers = re.findall(rf"\t{kind}: (\d+)", ours)
    return {name for number, name in _names(f"{kind.lower()}s").items() if number in numbers}
