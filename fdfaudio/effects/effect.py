"""What every effect has: a bypass, an output gain, and a filter that can change while it plays."""

from typing import Any

from fdfaudio.common.stored import Stored
from fdfaudio.compat import effect_names
from fdfaudio.effects.knobs import Free, gain, later
from fdfaudio.effects.switching import PLACES, FilterChoice, shipped_at
from fdfaudio.filters import FilterLike
from fdfaudio.parameters import Switch
from fdfaudio.processor import Processor


class Effect(Processor):
    """A streaming effect."""

    bypass = Switch("Pass the input through, and let the tail ring out.", group="Output")
    output_gain_db = later(gain("The level of the dry and wet signals together."))
    filter = later(FilterChoice("The interpolation filter.", "hinf16", PLACES, group="Output"))

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike = effect_names.DEFAULT_FILTER,
        **settings: Any,
    ) -> None:
        chosen = None if filter is effect_names.DEFAULT_FILTER else filter
        super().__init__(sample_rate, channels, filter=chosen, **settings)

    def __init_subclass__(cls) -> None:
        effect_names.rebase(cls)
        super().__init_subclass__()
        cls.declared["filter"] = cls.filter = cls.filter.named("filter", default=cls.default_filter)

    def expect_filter(self, filter: FilterLike) -> None:
        self._stock(int(type(self).filter.encode_for(self, filter)))

    def baked_setup(self) -> bytes:
        for place in PLACES.values():
            self._stock(place)
        return super().baked_setup()

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        """A time or a rate such as "1/8d" sets the note that stands in for it."""
        if isinstance(parameter := cls.find(spelling), Free) and "/" in str(value):
            spelling = parameter.note
        return super().setting(spelling, value, sample_rate)

    def _stock(self, place: int) -> None:
        """Shelve a filter, and change to a kernel that can read it. Audio goes on meanwhile."""
        with self._lock:
            if place not in self._shelf.filters:
                self._shelf.stock(place, shipped_at(place))
                if self._running is not None:
                    self._compile(self._running)

    def _memories(self) -> Stored:
        return super()._memories() | {"shelved": [*self._shelf.filters]}

    def _remember(self, memories: Stored) -> None:
        super()._remember(memories)
        for place in memories["shelved"]:
            self._stock(place)


effect_names.keep_names(Effect)
