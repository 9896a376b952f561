"""The effects. Each is imported when it is first named."""

import lazy_loader

from fdfaudio.core.names import by_name

_load, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["EFFECTS", *_names]


def __getattr__(name: str) -> object:
    return by_name(map(_load, _names), _load("Effect")) if name == "EFFECTS" else _load(name)
