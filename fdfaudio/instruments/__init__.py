"""Waveguide instruments that are in tune, and the means to measure that."""

import lazy_loader

from fdfaudio import registry

_load, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["INSTRUMENTS", *_names]


def __getattr__(name: str) -> object:
    if name == "INSTRUMENTS":
        return globals().setdefault(name, registry.subclasses_of(_load("Instrument")))
    return _load(name)
