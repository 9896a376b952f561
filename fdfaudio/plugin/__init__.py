"""The effects and instruments as LV2 and VST3 plugins, compiled from the library's kernels."""

from fdfaudio.plugin.archives import write_archive
from fdfaudio.plugin.bundle_formats import FORMATS
from fdfaudio.plugin.bundles import Bundle, build, check_plugin
from fdfaudio.plugin.description import PLUGINS
from fdfaudio.plugin.screenshots import screenshot
from fdfaudio.plugin.targets import TARGETS

__all__ = [
    "FORMATS",
    "PLUGINS",
    "TARGETS",
    "Bundle",
    "build",
    "check_plugin",
    "screenshot",
    "write_archive",
]
