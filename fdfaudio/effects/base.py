"""What every effect does: hold the kernel's memory, and run it."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import prepare
from fdfaudio.common.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, checked, checked_count
from fdfaudio.common.parameters import Controllable, Switch
from fdfaudio.common.playable import Native
from fdfaudio.common.stored import Stored, records_in
from fdfaudio.effects import pickles
from fdfaudio.effects.knobs import Free, gain, later
from fdfaudio.filters import Filter, FilterLike, resolve_filter
from fdfkernels.effect.controls import NEUTRAL


class Effect(Controllable):
    """A streaming effect. Parameters are keyword arguments and properties.

    They may be set from any thread while audio runs, and take effect smoothly from the next block.
    Everything else belongs to one thread at a time.
    """

    longest_s: ClassVar[float]  # the longest delay that any setting gives
    motion: ClassVar[str] = "sweeping"  # the module of `fdfkernels.effect` that moves the heads

    bypass = Switch("Pass the input through, and let the tail ring out.")
    cut_tail = later(Switch("Make bypass cut the tail."))
    wet_gain_db = later(gain("The level of the wet signal."))
    output_gain_db = later(gain("The level of the dry and wet signals together."))

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike = "closed-form",
        **settings: Any,
    ) -> None:
        from fdfaudio.history import History

        self.sample_rate = checked("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE, "Hz")
        channels = checked_count("channels", channels, 1, MAX_CHANNELS)
        self._history = History(self.longest_s * sample_rate + 1, channels, resolve_filter(filter))
        self._allocate()
        self.update(**self.defaults() | settings)

    @property
    def channels(self) -> int:
        return self._history.channels

    @property
    def filter(self) -> Filter:
        return self._history.filter

    @property
    def tail_frames(self) -> int:
        """How long the effect sounds after its input ends, until it has fallen by 96 dB.

        A freeze is left out of account, since it never ends.
        """
        from fdfkernels.effect.state import tail_frames

        return tail_frames(self.controls, self.sample_rate, self.filter.taps)

    def process(self, x: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """Process the next block, and return it in the shape and precision that it came in.

        A mono block feeds every channel, and gives (frames, channels). NaN and infinity in `x`
        count as silence. `out` may be `x` itself.
        """
        history, x = self._history, np.asarray(x)
        inputs = 1 if x.ndim == 1 or x.shape[-1:] == (1,) else history.channels
        frames, y, result = prepare(x, out, inputs, history.channels)
        if frames.dtype != history.memory.dtype:
            history.convert(frames.dtype)
        self._kernel(self.motion, frames.dtype)(self._state, history.memory, frames, y)
        return result

    def reset(self) -> None:
        """Forget all past input, and start the modulation again. Parameters stay."""
        self._state[self._record.dtype.fields["applied"][1] :] = 0
        self._history.clear()

    def native(self) -> Native:
        """The kernel and its memory, for a `LiveStream`."""
        from fdfkernels.effect.entries import effect_processor

        self._history.convert(np.dtype(np.float32))
        return Native(effect_processor(self.motion).address, self._state, self._history.memory)

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        """A time or a rate such as "1/8d" sets the note that stands in for it."""
        if isinstance(parameter := cls.find(spelling), Free) and "/" in str(value):
            spelling = parameter.note
        return super().setting(spelling, value, sample_rate)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return (
            f"{type(self).__name__}({self.sample_rate:.12g}, channels={self.channels}, "
            f"filter={self.filter!r}, {settings})"
        )

    def __getstate__(self) -> Stored:
        records = records_in(self._state, self._layout())
        return {
            "format": pickles.FORMAT,
            "sample_rate": self.sample_rate,
            "history": self._history,
            "records": records,
        }

    def __setstate__(self, state: Stored | tuple[Any, ...]) -> None:
        stored = pickles.migrated(state)
        self.sample_rate, self._history = stored["sample_rate"], stored["history"]
        self._allocate()
        pickles.restore(stored, records_in(self._state, self._layout()))

    def _layout(self) -> np.dtype:
        """All of the kernel's memory that lasts from one block to the next."""
        from fdfkernels.effect.state import DAMPER, STATE

        return np.dtype([("state", STATE), ("dampers", DAMPER, (self.channels,))])

    def _allocate(self) -> None:
        from fdfkernels.effect.entries import effect_kernel
        from fdfkernels.effect.state import STATE, STATE_BYTES, state_bytes

        state = np.zeros(state_bytes(self.channels), np.uint8)
        self._state, self._kernel = state, effect_kernel
        self._record = state[:STATE_BYTES].view(STATE).view(np.recarray)[0]
        self.controls = self._record.controls
        self._record.sample_rate = self.sample_rate
        for name, value in NEUTRAL.items():
            self.controls[name] = value
