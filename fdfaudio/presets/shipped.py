"""The presets that come with fdfaudio, which are the TOML files in this folder."""

import os
import tomllib
from pathlib import Path

from fdfaudio.common.suggestions import suggestion

SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def shipped_headings() -> list[tuple[str, str, str]]:
    """Return (processor name, preset name, description) for each shipped preset, sorted."""
    found = {name: tomllib.loads(path.read_text("utf-8")) for name, path in SHIPPED.items()}
    return sorted(
        (entries.get("effect") or entries.get("instrument", "chain"), name, entries["description"])
        for name, entries in found.items()
    )


def locate(preset: str | os.PathLike[str]) -> Path:
    """The file of a shipped preset's name, or else the path as it is given."""
    path = Path(preset)
    if isinstance(preset, str) and preset.lower() in SHIPPED:
        return SHIPPED[preset.lower()]
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise ValueError(f"there is no preset {str(preset)!r}: {suggestion(path.name, SHIPPED)}")
    return path
