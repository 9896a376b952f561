"""What every effect does: hold the kernel's memory, and run it."""

from threading import Lock
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import prepare
from fdfaudio.common.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, checked, checked_count
from fdfaudio.common.playable import Native
from fdfaudio.common.stored import Stored, records_in
from fdfaudio.compat import effect_pickles as pickles
from fdfaudio.effects.knobs import Free, gain, later
from fdfaudio.effects.switching import PLACES, FilterChoice, stock
from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.parameters import Controllable, Switch
from fdfkernels.processors.modulated_delay.settings import NEUTRAL


class Effect(Controllable):
    """A streaming effect. Parameters are keyword arguments and properties.

    They may be set from any thread while audio runs, and take effect smoothly from the next block.
    Everything else belongs to one thread at a time.
    """

    longest_s: ClassVar[float]  # the longest delay that any setting gives
    motion: ClassVar[str] = (
        "sweeping"  # the module of `fdfkernels.processors.modulated_delay` that moves the heads
    )
    _dtype: np.dtype | None  # that `_kernel` is compiled for
    _entry: np.ndarray  # holds the address of the live kernel
    _fitting: Lock  # against a filter that is set while the precision changes
    _record: Any

    bypass = Switch("Pass the input through, and let the tail ring out.")
    cut_tail = later(Switch("Make bypass cut the tail."))
    wet_gain_db = later(gain("The level of the wet signal."))
    output_gain_db = later(gain("The level of the dry and wet signals together."))
    filter = later(FilterChoice("The interpolation filter.", "closed-form", PLACES))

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
    def tail_frames(self) -> int:
        """How long the effect sounds after its input ends, until it has fallen by 96 dB.

        A freeze is left out of account, since it never ends.
        """
        from fdfkernels.processors.modulated_delay.state import tail_frames

        return tail_frames(self.controls, self.sample_rate, self.filter.taps)

    def process(self, x: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """Process the next block, and return it in the shape and precision that it came in.

        A mono block feeds every channel, and gives (frames, channels). NaN and infinity in `x`
        count as silence. `out` may be `x` itself.
        """
        frames, y, result = prepare(x, out, self._channels, spreads=True)
        if frames.dtype is not self._dtype:
            self._prepare_for(frames.dtype)
        self._kernel(self._state, self._history.memory, frames, y)
        return result

    def reset(self) -> None:
        """Forget all past input, and start the modulation again. Parameters stay."""
        self._state[self._record.dtype.fields["applied"][1] :] = 0
        self._history.clear()

    def expect_filter(self, filter: FilterLike) -> None:
        """Do now the loading and compiling that a later change to this filter would wait for."""
        self._make_ready(type(self).filter.encode_for(self, filter))

    def native(self) -> Native:
        """The kernel and its memory, for a `LiveStream`."""
        with self._fitting:
            self._convert(np.dtype(np.float32))
            self._is_live = True
            self._fit_kernels()
        return Native(int(self._entry[0]), self._state, self._history.memory, self._entry)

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
        records = records_in(self._state, self._layout()).copy()
        records["state"]["shelf"]["address"] = 0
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
        self._restock()

    def _prepare_for(self, dtype: np.dtype) -> None:
        with self._fitting:
            self._convert(dtype)
            self._fit_kernels(dtype)
            self._dtype = dtype

    def _make_ready(self, place: float) -> None:
        """Shelve a filter, and change to kernels that can read it. The audio goes on meanwhile."""
        with self._fitting:
            stock(self._record.shelf, place, self._history.memory.dtype)
            self._fit_kernels(self._dtype)

    def _fit_kernels(self, dtype: np.dtype | None = None) -> None:
        from fdfkernels.processors.modulated_delay.effect_kernel import (
            effect_kernel,
            effect_processor,
        )

        has_tables = bool(self._history.phases or self._record.shelf["phases"].any())
        if dtype is not None:
            self._kernel = effect_kernel(self.motion, has_tables, dtype)
        if self._is_live:
            self._entry[0] = effect_processor(self.motion, has_tables).address

    def _convert(self, dtype: np.dtype) -> None:
        if dtype != self._history.memory.dtype:
            self._history.convert(dtype)
            self._restock()
            self._dtype = None

    def _restock(self) -> None:
        """Renew the filters on the shelf, whose addresses hold for one process and precision."""
        shelf = self._record.shelf
        for place in np.flatnonzero(shelf["taps"]).tolist():
            stock(shelf, place, self._history.memory.dtype)

    def _layout(self) -> np.dtype:
        """All of the kernel's memory that lasts from one block to the next."""
        from fdfkernels.processors.modulated_delay.state import DAMPER, STATE

        return np.dtype([("state", STATE), ("dampers", DAMPER, (self.channels,))])

    def _allocate(self) -> None:
        from fdfkernels.processors.modulated_delay.state import STATE, STATE_BYTES, state_bytes

        state = np.zeros(state_bytes(self.channels), np.uint8)
        self._state, self._channels = state, self.channels
        self._dtype, self._is_live, self._entry = None, False, np.zeros(1, np.intp)
        self._fitting = Lock()
        self._record = state[:STATE_BYTES].view(STATE).view(np.recarray)[0]
        self.controls = self._record.controls
        self._record.sample_rate = self.sample_rate
        for name, value in NEUTRAL.items():
            self.controls[name] = value
