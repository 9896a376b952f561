"""What PortAudio does not know of Linux's sound servers, which it reaches through ALSA."""

import os
import re
import subprocess
from contextlib import suppress
from functools import cache

THROUGH_A_SERVER = ("default", "pipewire", "pulse")  # the names of such ALSA devices


@cache
def server_rate(device: str) -> float | None:
    """The rate that the server behind an ALSA device mixes at. PortAudio always says 44.1 kHz."""
    if device not in THROUGH_A_SERVER:
        return None
    pulse = ask("pactl", "info") if device != "pipewire" else ""
    # PipeWire may stand in for PulseAudio, or run beside it for video alone.
    settings = ask("pw-metadata", "-n", "settings") if not pulse or "PipeWire" in pulse else ""
    found = [
        *re.findall(r"'clock\.force-rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"'clock\.rate' value:'([1-9]\d*)'", settings),
        *re.findall(r"Sample Specification:.* ([1-9]\d*)Hz", pulse),
    ]
    if found:
        return float(found[0])
    return 48_000.0 if device == "pipewire" else None  # its default, where its tools are missing


def ask(*command: str) -> str:
    """What one of a server's tools prints, or nothing if it fails."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(
            command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            timeout=2,
        ).decode(errors="replace")
    return ""
