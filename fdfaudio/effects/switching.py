"""Changing an effect's filter while it plays."""

from dataclasses import dataclass
from typing import Any, ClassVar

from fdfaudio.core.parameters import Choice
from fdfaudio.filters import NAMES, OWN, Filter, name_of, resolve_filter
from fdfkernels.processors.modulated_delay.settings import OWN_FILTER

# Each shipped filter's slot in the filter bank. Pickles hold these, so new ones go last.
SLOTS = {name: slot for slot, name in enumerate(NAMES, OWN_FILTER + 1)}


@dataclass
class FilterChoice(Choice):
    """The filter: a `Filter` from Python, and a choice of names on a panel or by MIDI."""

    is_setting: ClassVar[bool] = False  # the constructor takes it apart from the settings

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        slot = instance.controls[self.name]
        return instance._filter if slot == OWN_FILTER else shipped_at(slot)

    def __set__(self, instance: Any, value: Any) -> None:
        slot = self.encode_for(instance, value)
        instance._load_filter(slot)
        instance.controls[self.name] = slot

    def read(self, instance: Any) -> Any:
        return name_of(instance.filter)

    def encode_for(self, instance: Any, value: Any) -> float:
        filter = resolve_filter(value)
        return OWN_FILTER if filter == instance._filter else self.encode(filter)

    def encode(self, value: Any) -> float:
        is_shipped = isinstance(value, Filter) and name_of(value) != OWN
        return super().encode(name_of(value) if is_shipped else value)

    def to_knob(self, value: Any) -> float:
        return 0.0 if value == OWN else super().to_knob(value)


def shipped_at(slot: float) -> Filter:
    return resolve_filter(NAMES[int(slot) - OWN_FILTER - 1])
