"""The effects as LV2 and VST3 plugins, compiled from the kernels that the library runs."""

from fdfaudio.plugin.bundles import Bundle, build
from fdfaudio.plugin.description import PLUGINS
from fdfaudio.plugin.formats import FORMATS

__all__ = ["FORMATS", "PLUGINS", "Bundle", "build"]
