"""What PortAudio does not know of Linux's sound servers, which it reaches through ALSA."""

import json
import os
import re
import subprocess
import time
from contextlib import suppress
from functools import cache

THROUGH_A_SERVER = ("default", "pipewire", "pulse")  # the names of such ALSA devices
WIRED_BACK = (
    "the input is muted, because there is no microphone and the sound server has wired the output "
    "to the input: plug one in, or play a file with --input"
)
_LINKING_S = 1.5


def server_rate(device: str) -> float | None:
    """The rate that the server behind an ALSA device mixes at. PortAudio always says 44.1 kHz."""
    if device not in THROUGH_A_SERVER:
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


def hears_itself() -> bool:
    """Whether the server has wired what this process plays to what it records. PipeWire does that
    where there is no microphone, and makes its links a moment after a stream starts."""
    deadline = time.monotonic() + _LINKING_S
    while nodes := _pipewire_graph():
        ours = {n for n, (pid, _) in nodes.items() if pid == os.getpid()}
        is_linked = any(targets & ours for _, targets in nodes.values()) and any(
            nodes[n][1] for n in ours
        )
        if is_linked or time.monotonic() > deadline:
            reached = {target for n in ours for target in nodes[n][1]}
            for _ in nodes:
                reached |= {target for n in reached & nodes.keys() for target in nodes[n][1]}
            return bool(reached & ours)
        time.sleep(0.02)
    said = dict(re.findall(r"Default (Sink|Source): (.*)", _ask("pactl", "info")))
    return "Sink" in said and said.get("Source") == f"{said['Sink']}.monitor"


def _pipewire_graph() -> dict[int, tuple[object, set[int]]]:
    """Each node's process, and the nodes that it feeds."""
    try:
        objects, _ = json.JSONDecoder().raw_decode(_ask.__wrapped__("pw-dump"))
    except ValueError:
        return {}
    infos = {each["id"]: each.get("info") or {} for each in objects}
    nodes: dict[int, tuple[object, set[int]]] = {}
    for each in objects:
        if each.get("type", "").endswith(":Node"):
            facts = infos[each["id"]].get("props", {})
            facts = infos.get(facts.get("client.id"), {}).get("props", {}) | facts
            nodes[each["id"]] = facts.get("application.process.id"), set()
    for info in infos.values():
        if info.get("output-node-id") in nodes:
            nodes[info["output-node-id"]][1].add(info["input-node-id"])
    return nodes


@cache
def _ask(*command: str) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(
            command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            timeout=2,
        ).decode(errors="replace")
    return ""
