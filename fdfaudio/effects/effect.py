"""What every effect has: a bypass, an output gain, and a filter that can change while it plays."""

import math
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.errors import DeclarationError
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.common.speakers import USUAL_MASKS
from fdfaudio.common.stored import Stored
from fdfaudio.core.measured_tail import heard_tail
from fdfaudio.core.parameters import Switch
from fdfaudio.core.ticking import Ticking
from fdfaudio.effects.knobs import AsPlayed, Free, add_note_values, gain, later
from fdfaudio.effects.switching import PLACES, FilterChoice, shipped_at
from fdfaudio.filters import FilterLike
from fdfaudio.parts.loops import LONGEST_TAIL_S

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel
    from fdfkernels.processors.ticks.players import Players

_LONGEST_LATENCY_S = 10


class Effect(Ticking):
    """A streaming effect. Your own is a subclass with parameters, parts and a `tick`.

    `tick(self, x)` makes one sample of each channel apart, and `tick(self, left, right)` returns a
    pair. `start(self)`, if there is one, runs before the first. `tail_s` may declare the tail, as a
    number or as a property; without it the tail is found by listening. A tick that looks
    ahead declares a constant `latency_s` or `latency_frames`.

    Beyond two channels, `channel_mask` says which loudspeakers they feed, as in a WAV file. By
    default they are the usual ones, so six are 5.1. With 0 each channel is alone, and none an LFE.
    """

    tail_s: ClassVar[Any] = None
    latency_s: ClassVar[float] = 0.0
    if TYPE_CHECKING:
        channel: int  # inside `tick`
        _is_mono: bool  # whether its channel has no partner, and so is both sides of a stereo tick
        _is_right: bool  # whether a mono tick's channel is the right one of a pair
    _listened = b"", 0  # the controls, and the tail that was heard with them
    _channel_mask: int | None = None

    bypass = Switch("Pass the input through, and let the tail ring out.", group="Output")
    output_gain_db = later(gain("The level of the dry and wet signals together."))
    filter = later(FilterChoice("The interpolation filter.", "hinf16", PLACES, group="Output"))

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike | None = None,
        **settings: Any,
    ) -> None:
        if "channel_mask" not in self.declared:
            mask = settings.pop("channel_mask", None)
            self._channel_mask = mask and checked_count("channel_mask", mask, 0, 2**32 - 1)
        super().__init__(sample_rate, channels, filter=filter, **settings)

    def __init_subclass__(cls) -> None:
        add_note_values(cls)
        super().__init_subclass__()
        cls.has_latency |= bool(cls.tick) and any(cls._declared_latency())
        cls.declared["filter"] = cls.filter = cls.filter.named("filter", default=cls.default_filter)

    @property
    def tail_frames(self) -> int:
        if not self.tick:
            return super().tail_frames
        if (declared := type(self).tail_s) is not None:
            work_out = getattr(declared, "fget", declared)
            seconds = work_out(AsPlayed(self)) if callable(work_out) else declared
            return math.ceil(seconds * self.sample_rate) + self.latency_frames
        if self._listened[0] != (controls := self._controls.tobytes()):
            self._listened = controls, heard_tail(self)
        return self._listened[1]

    @property
    def longest_tail(self) -> tuple[float, float]:
        seconds, frames = self._declared_latency()
        return seconds + self._longest_tail_s(), frames

    def process(self, x: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        y = super().process(x, out)
        if self.tick:
            self._warn_of_a_fault()
        return y

    def make_kernel(self, sample: type, *, whole: bool = False) -> "Kernel":
        from fdfkernels.processors.ticks.effect import tick_effect

        is_open = whole or len(self._shelf.filters) > 1
        layout = self._layout(sample, is_open)
        if self._arguments not in (1, 2):
            raise DeclarationError(
                f"{type(self).__name__}.tick must take (self, x) or (self, left, right)"
            )
        names = tuple(self.declared)
        return tick_effect(layout, sample, self._arguments, names, is_open, self.has_latency)

    def kernel_constants(self) -> bytes:
        tail_s = LONGEST_TAIL_S if math.isinf(longest := self._longest_tail_s()) else longest
        return self._class_constants(tail_s, self._declared_latency(), self._speakers())

    def expect_filter(self, filter: FilterLike) -> None:
        self._stock(int(type(self).filter.encode_for(self, filter)))

    def hand_over(self) -> Self:
        twin = super().hand_over()
        for place in twin._shelf.filters:
            self._stock(place)
        return twin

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

    def __setstate__(self, stored: Stored) -> None:
        self._channel_mask = stored.get("channel_mask")
        super().__setstate__(stored)

    def __getstate__(self) -> Stored:
        return super().__getstate__() | {"channel_mask": self._channel_mask}

    def _keywords(self) -> dict[str, Any]:
        mask = {} if self._channel_mask is None else {"channel_mask": self._channel_mask}
        return mask | super()._keywords()

    def _speakers(self) -> int:
        """The layout for `fdfkernels.dsp.speakers`. A mono tick has no sides, and plays every
        channel, unless it asks which side it is on."""
        from fdfkernels.dsp.speakers import PAIRS

        is_mono = self.tick and self._arguments == 1 and not self._asks_for_its_side()
        if self.channels <= 2 or is_mono:
            return PAIRS
        usual = USUAL_MASKS.get(self.channels, PAIRS)
        return usual if self._channel_mask is None else self._channel_mask

    def _asks_for_its_side(self) -> bool:
        methods = (getattr(each, "fget", each) for each in self._record.shape.methods.values())
        return any("_is_right" in method.__code__.co_names for method in methods)

    def _follow_speakers(self, channel_mask: int) -> None:
        """Take a file's layout, unless it was given one. A new layout empties it."""
        if self._channel_mask is None and self.channels > 2:
            before, self._channel_mask = self._speakers(), channel_mask
            if self._speakers() != before:
                shelved = [*self._shelf.filters]
                self._allocate(self._line.dtype)
                for place in shelved:
                    self._stock(place)

    @classmethod
    def _longest_tail_s(cls) -> float:
        return cls.tail_s if isinstance(cls.tail_s, int | float) else math.inf

    @classmethod
    def _declared_latency(cls) -> tuple[float, int]:
        """In seconds and in frames, of which one at most is not 0."""
        frames: Any = 0 if cls.latency_frames is Effect.latency_frames else cls.latency_frames
        if not (isinstance(frames, int) and isinstance(cls.latency_s, int | float)):
            raise TypeError("a latency must be a constant: latency_s = 0.005, latency_frames = 64")
        if frames and cls.latency_s:
            raise TypeError("declare either latency_s or latency_frames, not both")
        seconds = checked("latency_s", cls.latency_s, 0, _LONGEST_LATENCY_S, "s")
        return seconds, checked_count("latency_frames", frames, 0, 48_000 * _LONGEST_LATENCY_S)

    def _players(self) -> "Players":
        from fdfkernels.dsp.line_memory import CONSTANTS_AT
        from fdfkernels.processors.ticks.effect import player_count, scratch_bytes
        from fdfkernels.processors.ticks.players import open_class, open_players

        kind, dtype = open_class(self._shelf.setup, CONSTANTS_AT), self._line.dtype
        memory = self._state[scratch_bytes(self.channels) :]
        count = player_count(kind.layout, self.channels, self._arguments)
        return open_players(memory, kind, count, dtype, dtype.itemsize)

    def _stock(self, place: int) -> None:
        """Shelve a filter, and change to a kernel that can read it. Audio goes on meanwhile."""
        with self._lock:
            if place not in self._shelf.filters:
                self._shelf.load(place, shipped_at(place))
                if self._running is not None:
                    self._compile(self._running)

    def _memories(self) -> Stored:
        return super()._memories() | {"shelved": [*self._shelf.filters]}

    def _remember(self, memories: Stored) -> None:
        super()._remember(memories)
        for place in memories["shelved"]:
            self._stock(place)
