"""The effects. Each is imported when it is first named."""

import lazy_loader

from fdfaudio import registry

_load, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["EFFECTS", *_names]


def __getattr__(name: str) -> object:
    if name == "EFFECTS":
        return globals().setdefault(name, registry.subclasses_of(_load("Effect")))
    return _load(name)
