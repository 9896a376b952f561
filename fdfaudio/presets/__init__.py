"""Presets: the settings of an effect, an instrument or a chain, in a TOML file like this.

version = 2
effect = "echo"
time = "350ms"
feedback = 0.4
"""

from fdfaudio.presets.loading import Preset, load_preset, read_preset, shipped_for
from fdfaudio.presets.reading import SHIPPED, shipped_headings
from fdfaudio.presets.saving import save_preset

__all__ = [
    "SHIPPED",
    "Preset",
    "load_preset",
    "read_preset",
    "save_preset",
    "shipped_for",
    "shipped_headings",
]
