"""Querying PipeWire and PulseAudio, which PortAudio sees only as ALSA devices."""

import os
import re
import subprocess
from contextlib import suppress
from functools import cache

SERVER_DEVICES = ("default", "pipewire", "pulse")  # the ALSA devices that lead to a server


@cache
def server_rate(device: str) -> float | None:
    """The rate that the server behind an ALSA device mixes at. PortAudio always says 44.1 kHz."""
    if device not in SERVER_DEVICES:
        return None
    pulse = tool_output("pactl", "info") if device != "pipewire" else ""
    # PipeWire may stand in for PulseAudio, or run beside it for video alone.
    settings = (
        tool_output("pw-metadata", "-n", "settings") if not pulse or "PipeWire" in pulse else ""
    )
    found = [
        *re.findall(r"'clock\.force-rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"'clock\.rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"Sample Specification:.* ([1-9]\d*)Hz", pulse),
    ]
    if found:
        return float(found[0])
    return 48_000.0 if device == "pipewire" else None  # its default, where its tools are missing


def tool_output(*command: str) -> str:
    """Run a sound server's tool, and return its output, or nothing if it fails."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(
            command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            timeout=2,
        ).decode(errors="replace")
    return ""
