"""A variable fractional delay for audio, on Nagahara and Yamamoto's H∞-optimal filters."""

import lazy_loader

from fdfaudio.migrations import paths  # noqa: F401

# The names are in __init__.pyi. Each loads on first use, so that importing the package costs
# neither numba nor scipy.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _load(name)
