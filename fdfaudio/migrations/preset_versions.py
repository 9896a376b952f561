"""What an earlier version of a preset meant, in today's settings."""

from typing import Any


def migrated(settings: dict[str, Any], kind: type, version: int) -> dict[str, Any]:
    """In version 1 the shipped effects' cuts acted on the feedback alone, unless it said more."""
    owner = next((base for base in kind.__mro__ if "cut_first" in vars(base)), object)
    if version == 1 and owner.__module__.startswith("fdfaudio."):
        return {"cut_first": False} | settings
    return settings
