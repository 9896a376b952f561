"""What everything that plays has in common, and all that its hosts know of it."""

import math
from collections.abc import Iterable, Mapping
from threading import RLock
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import aligned_zeros, prepare
from fdfaudio.common.errors import DeclarationError
from fdfaudio.common.limits import (
    MAX_CHANNELS,
    MAX_HISTORY,
    MAX_SAMPLE_RATE,
    checked,
    checked_count,
)
from fdfaudio.common.stored import Stored, carry, check_format, layout, records_in
from fdfaudio.core.parameters import Choice, Controllable, Parameter
from fdfaudio.filters import OWN, Filter, FilterLike, name_of, resolve_filter
from fdfaudio.filters.preset_entry import filter_from

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

_FORMAT = 5
FLOAT32 = np.dtype(np.float32)
# Where the hosts of LV2 and of VST3 list a plugin.
CATEGORIES = {
    "effect": ("Plugin", "Fx"),
    "delay": ("DelayPlugin", "Fx|Delay"),
    "tool": ("DelayPlugin", "Fx|Delay|Tools"),
    "reverb": ("ReverbPlugin", "Fx|Reverb"),
    "chorus": ("ChorusPlugin", "Fx|Modulation"),
    "flanger": ("FlangerPlugin", "Fx|Modulation"),
    "modulator": ("ModulatorPlugin", "Fx|Modulation"),
    "spatial": ("SpatialPlugin", "Fx|Spatial"),
    "pitch": ("PitchPlugin", "Fx|Pitch Shift"),
    "filter": ("FilterPlugin", "Fx|Filter"),
    "distortion": ("DistortionPlugin", "Fx|Distortion"),
    "dynamics": ("DynamicsPlugin", "Fx|Dynamics"),
    "instrument": ("InstrumentPlugin", "Instrument|Synth"),
}


class Processor(Controllable):
    """Something that plays audio. Parameters are keyword arguments and properties.

    They may be set from any thread while audio runs, and take effect smoothly from the next block.
    Everything else belongs to one thread at a time.

    A subclass gives a kernel that keeps to `fdfkernels.contract`, by `make_kernel`,
    `kernel_constants` and `state_layout`.
    """

    category: ClassVar[str] = "effect"
    has_input: ClassVar[bool] = True  # or else it plays notes
    has_latency: ClassVar[bool] = False  # at any setting
    min_sample_rate: ClassVar[float] = 1
    default_filter: ClassVar[str] = "hinf16"

    _running: np.dtype | None = None  # the type of sample that `run` is compiled for, if it is

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike | None = None,
        **settings: Any,
    ) -> None:
        self._open(sample_rate, channels, self.default_filter if filter is None else filter)
        self._allocate(FLOAT32)
        self.update(**self.defaults() | settings)
        self._is_tempo_given = "bpm" in settings

    def make_kernel(self, sample: type, *, whole: bool = False) -> "Kernel":
        """The kernel. It may leave out what this processor has no use for yet, and so compile
        sooner, unless it is asked for `whole`."""
        raise TypeError(f"{type(self).__name__} is a base for other classes, and plays nothing")

    def kernel_constants(self) -> bytes:
        """What follows the filters in the kernel's setup."""
        return b""

    def state_layout(self) -> np.dtype:
        """All of the kernel's state that lasts from one block to the next, with named fields."""
        return np.dtype([("nothing", np.int64, (0,))])

    @property
    def channels(self) -> int:
        return self._channels

    @property
    def filter(self) -> Filter:
        return self._filter

    @property
    def latency_frames(self) -> int:
        """How late its output is at these settings. Files and plugins' hosts make up for that."""
        return self._kernel.latency(self._shelf.setup, self._controls, self.sample_rate)

    @property
    def tail_frames(self) -> int:
        """How long it sounds after its input or its last note ends, until it has fallen by 96 dB.

        That includes the latency. A freeze is left out of account, since it never ends.
        """
        return int(self._kernel.tail(self._shelf.setup, self._controls, self.sample_rate))

    @property
    def longest_tail(self) -> tuple[float, float]:
        """The seconds, and the frames beyond them, that it may sound for at any setting."""
        return math.inf, 0

    @property
    def fault(self) -> str:
        """Why it has fallen silent, if its kernel has had to stop it."""
        return ""

    def process(self, x: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """Process the next block, and return it in the shape and precision that it came in.

        A mono block feeds every channel, and gives (frames, channels). NaN and infinity in `x`
        count as silence. `out` may be `x` itself.
        """
        frames, y, result = prepare(x, out, self._channels, spreads=True)
        if frames.dtype is not self._running:
            self._compile(frames.dtype)
        self._play(self._handle_address, frames, y, 0)
        return result

    def reset(self) -> None:
        """Forget all past input, and start any modulation again. Parameters stay."""
        self._memory[:] = 0
        self._kernel.start(self._memory, self._shelf.setup, self.sample_rate, self._channels)

    def expect_filter(self, filter: FilterLike) -> None:
        """Do now the loading and compiling that a later change to this filter would wait for."""

    def native(self) -> np.ndarray:
        """Compile for float32, and return the handle by which another kernel plays this one."""
        self._compile(FLOAT32)
        return self._handle

    def hand_over(self) -> Self:
        """Start again in new memory. Return a twin that has the old, and may be playing it."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        self._open(self.sample_rate, self._channels, self._filter)
        self._controls[:] = twin._controls
        self._allocate(FLOAT32)
        return twin

    def baked_setup(self) -> bytes:
        """The setup of the whole kernel for float32, in one piece, as a plugin carries it."""
        return self._shelf.baked()

    def _needs_stereo(self) -> bool:
        """Whether it has a setting that does nothing in one channel."""
        return False

    def to_preset(self) -> dict[str, Any]:
        """What a preset holds of it. A shipped filter is given by its name."""
        name = name_of(self.filter)
        return self.settings | {"filter": self.filter if name == OWN else name}

    @classmethod
    def from_preset(cls, key: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        """A keyword of the constructor and its checked value, from an entry of a preset."""
        if key == "filter":
            return key, filter_from(value)
        return cls.setting(key, value, sample_rate)

    def __repr__(self) -> str:
        keywords = {"channels": self.channels, "filter": self.filter, **self._keywords()}
        listed = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
        return f"{type(self).__name__}({self.sample_rate:.12g}, {listed})"

    def __getstate__(self) -> Stored:
        values = [(name, p, p.read(self)) for name, p in self.parameters.items()]
        return {
            "format": _FORMAT,
            "sample_rate": self.sample_rate,
            "channels": self._channels,
            "filter": self._filter,
            "controls": {name: float(self.controls[name]) for name in self.declared},
            "options": {
                name: p.format(value) for name, p, value in values if isinstance(p, Choice)
            },
            "turned": [name for name, p, value in values if value != p.default],
            "is_tempo_given": self._is_tempo_given,
            **self._memories(),
        }

    def __setstate__(self, stored: Stored) -> None:
        check_format(type(self).__name__, stored, _FORMAT)
        self._open(stored["sample_rate"], stored["channels"], stored["filter"])
        self._is_tempo_given = stored.get("is_tempo_given", False)
        try:
            if lost := [name for name in stored.get("turned", ()) if name not in self.declared]:
                raise ValueError(f"{lost[0]} was set, and is no longer a parameter")
            for name, parameter in self.declared.items():
                self.controls[name] = self._unpickled(parameter, stored)
        except (ValueError, TypeError) as error:
            kind = type(self).__name__
            raise ValueError(f"{kind} has changed since this was pickled: {error}") from None
        self._allocate(stored["past"].dtype)
        self._remember(stored)

    def _unpickled(self, parameter: Parameter, stored: Stored) -> float:
        """A control, checked against today's declaration. Up to format 4, options are numbers."""
        number = stored["controls"].get(parameter.name)
        if not parameter.is_setting:
            return number or 0
        if number is None:
            return parameter.encode_for(self, parameter.default)
        if not isinstance(parameter, Choice):
            return parameter.encode(stored.get("options", {}).get(parameter.name, number))
        if "options" not in stored:
            return parameter.encode(parameter.decode(number))
        option = stored["options"].get(parameter.name, f"{number:.12g}")
        return parameter.encode(parameter.parse(option, self.sample_rate))

    def _keywords(self) -> dict[str, Any]:
        return self.settings

    def _open(self, sample_rate: float, channels: int, filter: FilterLike) -> None:
        from fdfkernels.contract import HANDLE

        lowest = self.min_sample_rate
        self.sample_rate = checked("sample_rate", sample_rate, lowest, MAX_SAMPLE_RATE, "Hz")
        self._channels = checked_count("channels", channels, 1, MAX_CHANNELS)
        self._filter = resolve_filter(filter)
        self._controls = np.zeros(1, layout(" ".join(self.declared)))
        self._handle = np.zeros(1, HANDLE)
        self.controls, self._handle_address = self._controls[0], self._handle.ctypes.data
        self._lock = RLock()  # among control threads: the audio never takes it

    def _allocate(self, dtype: np.dtype) -> None:
        from fdfaudio.filters.bank import FilterBank
        from fdfkernels.processors.instance import open_instance

        self._shelf = shelf = FilterBank(self._filter, dtype, self.kernel_constants())
        self._kernel, self._running = self.make_kernel(dtype.type), None
        size = self._kernel.size(shelf.setup, self.sample_rate, self._channels)
        if size // dtype.itemsize > 2.01 * MAX_HISTORY:  # rings are rounded up to a power of two
            raise ValueError(
                f"{self._channels} channels at {self.sample_rate:.12g} Hz need more than the "
                f"{MAX_HISTORY} samples that a delay line can hold"
            )
        self._memory = aligned_zeros((size,), np.uint8)
        self._kernel.start(self._memory, shelf.setup, self.sample_rate, self._channels)
        _, self._state, self._line = open_instance(self._memory, dtype)
        self._handle[0] = 0, self._memory.ctypes.data, self._controls.ctypes.data

    def _compile(self, dtype: np.dtype) -> None:
        """Change to the kernel that is needed now, and to memory of this precision."""
        from fdfkernels.hosts.calling import compiled, python_player
        from fdfkernels.numba_tools.jit import Mistake

        with self._lock:
            if dtype != self._line.dtype:
                memories = self._memories()
                self._allocate(dtype)
                self._remember(memories)
            self._kernel = self.make_kernel(dtype.type)
            try:
                self._handle["run"] = compiled(self._kernel.run, "run").address
            except Mistake as mistake:
                raise DeclarationError(str(mistake)) from None
            self._play, self._running = python_player(dtype), dtype

    def _memories(self) -> Stored:
        from fdfaudio.core.line_memory import dump_line

        return {"records": records_in(self._state, self.state_layout()), **dump_line(self._line)}

    def _remember(self, memories: Stored) -> None:
        from fdfaudio.core.line_memory import restore_line

        carry(memories["records"], records_in(self._state, self.state_layout()))
        restore_line(self._line, memories)

    def _wiring(self, neutral: Mapping[str, float], names: Iterable[str]) -> np.ndarray:
        """How the named parameters reach a shared loop that has these settings, in this order."""
        from fdfkernels.processors.instance import WIRING

        wiring = np.zeros((), WIRING)
        wiring["neutral"][: len(neutral)] = [*neutral.values()]
        for k, name in enumerate(names):
            if name not in neutral:
                raise TypeError(f"the loop of {type(self).__name__} has no setting {name!r}")
            wiring["wires"][k] = _, setting = [*self.declared].index(name), [*neutral].index(name)
            wiring["smoothing_s"][setting] = self.declared[name].smoothing_ms / 1000
            wiring["count"] += 1
        return wiring
