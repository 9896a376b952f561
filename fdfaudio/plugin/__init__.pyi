from .archives import write_archive as write_archive
from .building import build as build
from .building import check_plugin as check_plugin
from .bundles import FORMATS as FORMATS
from .bundles import Bundle as Bundle
from .description import PLUGINS as PLUGINS
from .screenshots import screenshot as screenshot
from .targets import TARGETS as TARGETS
