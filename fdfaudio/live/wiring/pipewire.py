"""PipeWire's connections, read from `pw-dump --monitor`."""

import json
import os
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from typing import Any

from fdfaudio.live.wiring.graph import MOST_INPUTS_OF_AN_EFFECT, ToolMonitor, Wiring, leads_back

_LINKING_S = 1.5


class PipeWireWiring(Wiring):
    def __init__(self, stack: ExitStack) -> None:
        self._monitor = ToolMonitor(stack, "pw-dump", "--monitor", "--no-colors")
        self._unread = b""
        self._objects: dict[int, dict[str, Any]] = {}
        self._nodes: dict[int, dict[str, Any]] = {}  # the properties of each, and its client's
        self._feeds: defaultdict[int, set[int]] = defaultdict(set)
        self._ours: set[int] = set()

    def wait_for_links(self) -> bool:
        """Links are made a moment after a stream starts. Return whether PipeWire has the stream."""
        deadline = time.monotonic() + _LINKING_S
        while self._monitor.is_running and time.monotonic() < deadline:
            self._read_changes()
            is_fed = any(self._ours & fed for fed in self._feeds.values())
            if is_fed and any(self._feeds[node] for node in self._ours):
                break
            time.sleep(0.01)
        # If it has not answered yet, it is only slow.
        return self._monitor.is_running and bool(self._ours or not self._objects)

    def has_loop(self) -> bool:
        self._read_changes()
        return leads_back(self._ours, self._feeds.__getitem__)

    def has_microphone(self) -> bool:
        classes = [str(self._nodes[node].get("media.class")) for node in self._ours]
        is_patched = "Stream/Input/Audio" not in classes  # JACK's clients are wired by hand
        kinds = (str(properties.get("media.class")) for properties in self._nodes.values())
        return is_patched or any(k.startswith(("Audio/Source", "Audio/Duplex")) for k in kinds)

    def _read_changes(self) -> None:
        """Each change is a JSON list of whole objects. One that is gone has no `info`."""
        *changes, self._unread = (self._unread + self._monitor.read()).split(b"\n]\n")
        for change in changes:
            with suppress(ValueError):
                for each in json.loads(change.decode(errors="replace") + "]", strict=False):
                    self._objects.pop(each["id"], None)
                    if each.get("info"):
                        self._objects[each["id"]] = each["info"] | {"type": each.get("type", "")}
        if changes:
            self._rebuild_graph()

    def _rebuild_graph(self) -> None:
        props = {n: each.get("props") or {} for n, each in self._objects.items()}
        self._nodes = nodes = {
            n: props.get(props[n].get("client.id", -1), {}) | props[n]
            for n, each in self._objects.items()
            if each["type"].endswith(":Node")
        }
        self._ours = {n for n in nodes if nodes[n].get("application.process.id") == os.getpid()}
        self._feeds.clear()
        for link in self._objects.values():
            source, port = link.get("output-node-id", -1), link.get("output-port-id", -1)
            is_audio = "midi" not in str(props.get(port, {}).get("format.dsp"))
            if source in nodes and is_audio and (source in self._ours or self._passes_on(source)):
                self._feeds[source].add(link["input-node-id"])
        groups = defaultdict(list)
        for n, properties in nodes.items():
            groups[properties.get("node.link-group")].append(n)
        for name, group in groups.items():
            if name and len(group) == 2:  # the two ends of a loopback or a filter
                inlet, outlet = sorted(group, key=self._inputs, reverse=True)
                self._feeds[inlet].add(outlet)

    def _inputs(self, node: int) -> int:
        return self._objects[node].get("n-input-ports", 0)

    def _passes_on(self, node: int) -> bool:
        """Whether a node may pass audio through: any device or stream, or a small JACK client."""
        return "media.class" in self._nodes[node] or self._inputs(node) <= MOST_INPUTS_OF_AN_EFFECT
