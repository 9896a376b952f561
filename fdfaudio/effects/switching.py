"""Changing an effect's filter while it plays."""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from fdfaudio.filters import NAMES, Filter, interpolator, resolve_filter
from fdfaudio.parameters import Choice, Controllable
from fdfkernels.processors.modulated_delay.settings import OWN_FILTER

# Each shipped filter's place on the kernel's shelf. Pickles hold these, so new ones go last.
PLACES = {name: place for place, name in enumerate(NAMES, OWN_FILTER + 1)}
OWN = "own"  # what a filter that is not shipped is called


@dataclass
class FilterChoice(Choice):
    """The filter: a `Filter` from Python, and a choice of names on a panel or by MIDI."""

    is_setting: ClassVar[bool] = False  # the constructor takes it apart from the settings

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        place = instance.controls[self.name]
        return instance._history.filter if place == OWN_FILTER else _shipped(self.decode(place))

    def __set__(self, instance: Any, value: Any) -> None:
        place = self.encode_for(instance, value)
        instance._make_ready(place)
        instance.controls[self.name] = place

    def read(self, instance: Controllable) -> Any:
        return name_of(getattr(instance, self.name))

    def encode_for(self, instance: Any, value: Any) -> float:
        filter = resolve_filter(value)
        return OWN_FILTER if filter == instance._history.filter else self.encode(filter)

    def encode(self, value: Any) -> float:
        is_shipped = isinstance(value, Filter) and name_of(value) != OWN
        return super().encode(name_of(value) if is_shipped else value)

    def to_knob(self, value: Any) -> float:
        return 0.0 if value == OWN else super().to_knob(value)


def name_of(filter: Filter) -> str:
    return next((name for name in NAMES if filter == _shipped(name)), OWN)


def stock(shelf: np.ndarray, place: float, dtype: np.dtype) -> None:
    """Put a shipped filter where the kernel looks for it, before any control asks for it."""
    if place != OWN_FILTER:
        taps, phases, cutoff, coefficients = _played(NAMES[int(place) - OWN_FILTER - 1], dtype)
        shelf[int(place)] = taps, phases, cutoff, coefficients.ctypes.data, len(coefficients)


_shipped = cache(resolve_filter)
_kept: dict[tuple[str, np.dtype], Any] = {}


def _played(name: str, dtype: np.dtype) -> Any:
    """One copy for all effects and threads. It is never freed, since kernels hold its address."""
    return _kept.get((name, dtype)) or _kept.setdefault((name, dtype), interpolator(name, dtype))
