"""Up to 0.2, `Effect` was the modulated delay itself. Programs written for that still work."""

from importlib import import_module
from typing import Any


class _Unsaid(str):
    """A default that can be told from the same word given."""


DEFAULT_FILTER = _Unsaid("hinf16")  # as signatures show it: it stands for the class's own


def _modulated_delay() -> Any:
    return import_module("fdfaudio.effects.modulated").ModulatedDelay


class _Moved:
    def __init__(self, home: type, name: str) -> None:
        self._home, self._name = home, name

    def __get__(self, instance: object, owner: type) -> Any:
        if owner is not self._home:
            raise AttributeError(self._name)
        return getattr(_modulated_delay(), self._name)


def keep_names(effect: type) -> None:
    for name in ("cut_tail", "wet_gain_db", "motion"):
        setattr(effect, name, _Moved(effect, name))


def rebase(kind: Any) -> None:
    """A subclass that gives only `longest_s` and some settings is a modulated delay."""
    is_old = "longest_s" in vars(kind) and not kind.tick
    if is_old and not issubclass(kind, modulated := _modulated_delay()):
        kind.__bases__ = tuple(modulated if b is modulated.__base__ else b for b in kind.__bases__)
