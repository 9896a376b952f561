"""Asking PipeWire and PulseAudio what PortAudio cannot tell: their rate, and their wiring."""

import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from subprocess import DEVNULL, PIPE, Popen, SubprocessError, check_output
from typing import Any, Self

from fdfaudio.live.worker import Worker

SERVER_DEVICES = ("default", "pipewire", "pulse")  # the ALSA devices that lead to a server

_UNTRANSLATED = ("env", "LC_ALL=C")
_REASON = (
    "the input is muted, because the output is wired to the input, as a sound server wires it when "
    "there is no microphone"
)
_LINKING_S = 1.5  # PipeWire makes its links a moment after a stream starts
_PULSE_CHANGE = re.compile(rb"sink|source|server")  # not "client", which our own queries cause


@cache
def server_rate(device: str) -> float | None:
    """The rate that the server behind an ALSA device mixes at. PortAudio always says 44.1 kHz."""
    if device not in SERVER_DEVICES:
        return None
    pulse = _ask("pactl", "info") if device != "pipewire" else ""
    # PipeWire may stand in for PulseAudio, or run beside it for video alone.
    settings = _ask("pw-metadata", "-n", "settings") if not pulse or "PipeWire" in pulse else ""
    found = [
        *re.findall(r"'clock\.force-rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"'clock\.rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"Sample Specification:.* ([1-9]\d*)Hz", pulse),
    ]
    if found:
        return float(found[0])
    return 48_000.0 if device == "pipewire" else None  # its default, where its tools are missing


class WiringGuard(Worker):
    """Calls `on_loop` with the reason whenever a loop appears, or on entry if there is one."""

    interval_s = 0.01

    def __init__(self, on_loop: Callable[[str], object]) -> None:
        super().__init__()
        self._on_loop, self._is_looped = on_loop, False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            pipewire = _PipeWire(stack)
            self._server = pipewire if pipewire.wait_for_links() else _PulseAudio(stack)
            self.poll()
            self._cleanup.push(stack.pop_all())
        return super().__enter__()

    def poll(self) -> None:
        was_looped, self._is_looped = self._is_looped, self._server.has_loop()
        if self._is_looped and not was_looped:
            self._on_loop(_REASON)


class _PipeWire:
    """The graph of nodes that `pw-dump --monitor` describes."""

    def __init__(self, stack: ExitStack) -> None:
        self._monitor, self._unread = _monitor(stack, "pw-dump", "--monitor", "--no-colors"), b""
        self._objects: dict[int, dict[str, Any]] = {}
        self._feeds: defaultdict[int, set[int]] = defaultdict(set)
        self._ours: set[int] = set()

    def wait_for_links(self) -> bool:
        """Wait until our input and output are linked. Return whether PipeWire has the stream."""
        deadline = time.monotonic() + _LINKING_S
        while self._monitor.poll() is None and time.monotonic() < deadline:
            self._read_changes()
            is_fed = any(self._ours & fed for fed in self._feeds.values())
            if is_fed and any(self._feeds[node] for node in self._ours):
                break
            time.sleep(0.01)
        # If it has not answered yet, it is only slow.
        return self._monitor.poll() is None and bool(self._ours or not self._objects)

    def has_loop(self) -> bool:
        self._read_changes()
        reached, waiting = set[int](), [*self._ours]
        while waiting:
            new = self._feeds[waiting.pop()] - reached
            reached |= new
            waiting += new
        return bool(reached & self._ours)

    def _read_changes(self) -> None:
        """Each change is a JSON list of whole objects. One that is gone has no `info`."""
        self._unread += self._monitor.stdout.read() or b""
        *changes, self._unread = self._unread.split(b"\n]\n")
        for change in changes:
            with suppress(ValueError):
                for each in json.loads(change.decode(errors="replace") + "]", strict=False):
                    self._objects[each["id"]] = each.get("info") or {}
        if changes:
            self._rebuild_graph()

    def _rebuild_graph(self) -> None:
        props = {n: info.get("props") or {} for n, info in self._objects.items()}
        # Only devices and streams have a class. A mixer's sends and returns are no loop, and if it
        # does return the output, the runaway guard detects that.
        nodes = {n: own for n, own in props.items() if "Audio" in str(own.get("media.class"))}
        nodes = {n: props.get(own.get("client.id", -1), {}) | own for n, own in nodes.items()}
        self._ours = {n for n in nodes if nodes[n].get("application.process.id") == os.getpid()}
        self._feeds.clear()
        for link in self._objects.values():
            if link.get("output-node-id") in nodes:
                self._feeds[link["output-node-id"]].add(link["input-node-id"])


class _PulseAudio:
    """The default devices, queried again whenever `pactl subscribe` reports a change."""

    def __init__(self, stack: ExitStack) -> None:
        self._monitor = _monitor(stack, "pactl", "subscribe")
        self._is_looped: bool | None = None

    def has_loop(self) -> bool:
        if _PULSE_CHANGE.search(self._monitor.stdout.read() or b"") or self._is_looped is None:
            default = dict(re.findall(r"Default (Sink|Source): (.*)", _ask("pactl", "info")))
            self._is_looped = default.get("Source") == f"{default.get('Sink')}.monitor"
        return self._is_looped


def _monitor(stack: ExitStack, *command: str) -> Any:
    """Run a tool until `stack` closes, with output that never blocks. A missing one just exits."""
    process: Any = Popen([*_UNTRANSLATED, *command], stdin=DEVNULL, stdout=PIPE, stderr=DEVNULL)
    stack.enter_context(process)
    stack.callback(process.kill)
    os.set_blocking(process.stdout.fileno(), False)
    return process


def _ask(*command: str) -> str:
    """Run a tool, and return its output, or nothing if it fails."""
    with suppress(OSError, SubprocessError):
        output = check_output([*_UNTRANSLATED, *command], stdin=DEVNULL, stderr=DEVNULL, timeout=2)
        return output.decode(errors="replace")
    return ""
