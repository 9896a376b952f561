"""What an earlier version of a preset meant, in today's settings."""

from typing import Any


def migrated(settings: dict[str, Any], kind: Any, version: int) -> dict[str, Any]:
    """The settings, with those added that version 1 implied and that have other defaults now."""
    implied = kind._version_1_settings if version == 1 else {}
    return {name: value for name, value in implied.items() if name in kind.parameters} | settings
