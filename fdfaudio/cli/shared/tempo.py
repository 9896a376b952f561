"""Whether a tempo was typed, which then holds against a MIDI file's or a MIDI clock's."""

from collections.abc import Mapping
from typing import Any

from fdfaudio.cli.shared.options import option_key


def is_tempo_given(options: Mapping[str, Any]) -> bool:
    """To the command, or to any member of its chain."""
    flags = [options, *(own for _, own in options.get("members") or ())]
    return any(each.get(option_key("bpm")) is not None for each in flags)
