"""What every instrument does: hold the kernel's memory, pass it notes, and run it."""

import threading
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from importlib import import_module
from numbers import Real
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, checked, checked_count
from fdfaudio.common.playable import Native
from fdfaudio.common.stored import Stored, carry, records_in
from fdfaudio.compat import instrument_pickles as pickles
from fdfaudio.errors import FdfError
from fdfaudio.filters import Filter, FilterLike, resolve_filter
from fdfaudio.filters.table import FilterTable
from fdfaudio.instruments.notes import frequency
from fdfaudio.parameters import Controllable, Number

if TYPE_CHECKING:
    import mido

MIN_SAMPLE_RATE = 8000
DEFAULT_FILTER = "hinf16"
_MAX_SAMPLES = 2**31  # in one block
_MAX_KEY = 2**31
_NO_PITCH = np.empty(0)
_QUEUE_IS_FULL = "too many notes are waiting: nothing is running this instrument's audio"


class Instrument(Controllable):
    """A waveguide instrument of 64 voices. Parameters are keyword arguments and properties.

    Parameters may be set from any thread while audio runs. Notes may come from any thread while
    another runs the audio, and take effect from the next block.
    """

    model: ClassVar[str]  # a module of fdfkernels.processors.waveguides
    still_model: ClassVar[str | None] = None  # one that is enough while no pitch moves
    compass_hz: ClassVar[tuple[float, float]]
    shortest_period: ClassVar[float]  # in samples: it narrows the compass at low sample rates
    _is_still = False

    release_s = Number("How long a released note takes to fall 60 dB.", 0.2, 0.01, 10, taper=3)
    volume = Number("The level of every note.", 0.35, 0, 1, taper=2)

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike = DEFAULT_FILTER,
        seed: int = 0,
        **settings: Any,
    ) -> None:
        from fdfaudio.history import History
        from fdfkernels.processors.waveguides import records as state

        rate = checked("sample_rate", sample_rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE, "Hz")
        self.sample_rate = rate
        self._channels = checked_count("channels", channels, 1, MAX_CHANNELS)
        rings = state.VOICES * self._model.RINGS
        self._history = History(rate / self.range_hz[0], rings, resolve_filter(filter))
        self._allocate()
        self._describe()
        self._record.seed = checked_count("seed", seed, 0, 2**32 - 1)
        self.update(**self.defaults() | settings)

    @property
    def channels(self) -> int:
        return self._channels

    @property
    def filter(self) -> Filter:
        return self._history.filter

    @property
    def range_hz(self) -> tuple[float, float]:
        """The lowest and the highest pitch, at this sample rate."""
        low, high = self.compass_hz
        return low, min(high, self.sample_rate // self.shortest_period)

    def render(
        self, frequency_hz: ArrayLike | str, seconds: float | None = None, velocity: float = 1.0
    ) -> np.ndarray:
        """Reset, and play one note: at one pitch for `seconds`, or with a pitch for each frame.

        Here and elsewhere, one pitch may also be the name of a note, such as "F#3".
        """
        is_held = isinstance(frequency_hz, Real | str)
        pitch: Any = [frequency_hz] if is_held else self._checked_pitches(frequency_hz)
        if seconds is not None:
            longest = _MAX_SAMPLES // self.channels // self.sample_rate
            frames = round(checked("seconds", seconds, 0, longest) * self.sample_rate)
        elif not is_held:
            frames = len(pitch)
        else:
            raise TypeError("render needs seconds, unless frequency_hz has a pitch for each frame")
        self.reset()
        if len(pitch):
            self.note_on(pitch[0], velocity)
        return self._hold(frames) if is_held else self.process(frames, pitch)

    def process(self, frames: int, frequency_hz: ArrayLike | None = None) -> np.ndarray:
        """The next block, as float32 of (frames,) for one channel or else (frames, channels).

        `frequency_hz` moves the note of key 0: a number as `glide` does, or an array of (frames,)
        sample by sample.
        """
        frames = checked_count("frames", frames, 0, _MAX_SAMPLES // self.channels)
        pitch = _NO_PITCH
        if isinstance(frequency_hz, Real | str):
            self.glide(frequency_hz)
        elif frequency_hz is not None:
            pitch = self._checked_pitches(frequency_hz)
            if len(pitch) != frames:
                raise ValueError(f"frequency_hz has {len(pitch)} pitches for {frames} frames")
        self._is_still = False
        return self._run(self.model, frames, pitch)

    def note_on(
        self,
        frequency_hz: float | str,
        velocity: float = 1.0,
        *,
        key: int = 0,
        gain: float = 1.0,
        pan: float = 0.0,
    ) -> None:
        """Start a note, and release the last one of this key. Notes of other keys sound on.

        A lower `velocity` is both softer and darker. `pan` runs from -1 on the left to 1.
        """
        from fdfkernels.processors.waveguides.records import NOTE_ON

        velocity, gain = checked("velocity", velocity, 0, 1), checked("gain", gain, 0, 16)
        pan = checked("pan", pan, -1, 1) if self.channels > 1 else 0.0
        self._post(NOTE_ON, key, self._period(frequency_hz), velocity, gain, pan)

    def note_off(self, *, key: int = 0) -> None:
        """Let a note fade over `release_s`."""
        from fdfkernels.processors.waveguides.records import NOTE_OFF

        self._post(NOTE_OFF, key)

    def glide(self, frequency_hz: float | str, *, key: int = 0) -> None:
        """Move a note to a new pitch, in 10 ms or as soon after as it can without a click."""
        from fdfkernels.processors.waveguides.records import GLIDE

        self._is_still = False
        self._post(GLIDE, key, self._period(frequency_hz))

    def send(self, message: "mido.Message | Sequence[int]") -> int:
        """Play a MIDI message, or its bytes. Those that mean nothing here are ignored.

        A note out of range is moved into it. This returns by how many octaves, and else 0.
        """
        from fdfkernels.processors.waveguides.messages import NO_ROOM, receive_kernel

        data = message.bytes() if hasattr(message, "bytes") else message
        status, first, second = bytes([*data[:3], 0, 0, 0])[:3]
        self._is_still = False
        with self._posting:
            octaves = receive_kernel()(self._state, status, first, second)
        if octaves == NO_ROOM:
            raise FdfError(_QUEUE_IS_FULL)
        return octaves

    def reset(self) -> None:
        """Fall silent, and start the noise again from its seed. Parameters stay."""
        from fdfkernels.processors.waveguides.records import EVENTS_AT

        self._state[self._record.dtype.fields["notes"][1] : EVENTS_AT] = 0
        self._is_still = True

    def native(self) -> Native:
        """The kernel and its memory, for a `LiveStream`."""
        from fdfkernels.processors.waveguides.events import post_kernel
        from fdfkernels.processors.waveguides.messages import receive_kernel

        post_kernel(), receive_kernel()  # now, rather than while the first note waits
        _, processor = _kernels(self.model, self._has_usual_filter)
        return Native(processor, self._state, self._history.memory)

    def __getstate__(self) -> Stored:
        from fdfkernels.processors.waveguides.records import STORED

        return {
            "format": pickles.FORMAT,
            "sample_rate": self.sample_rate,
            "channels": self._channels,
            "history": self._history,
            "records": records_in(self._state, STORED),
        }

    def __setstate__(self, state: Stored) -> None:
        from fdfkernels.processors.waveguides.records import STORED

        stored = pickles.migrated(state)
        self.sample_rate, self._channels = stored["sample_rate"], stored["channels"]
        self._history = stored["history"]
        self._allocate()
        carry(stored["records"], records_in(self._state, STORED))
        self._describe()

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return (
            f"{type(self).__name__}({self.sample_rate:.12g}, channels={self.channels}, "
            f"filter={self.filter!r}, seed={self._record.seed}, {settings})"
        )

    @property
    def _model(self) -> ModuleType:
        return import_module(f"fdfkernels.processors.waveguides.{self.model}")

    def _hold(self, frames: int) -> np.ndarray:
        """`process`, by the still model if only plain notes have come since the last reset. A
        stream must not call this, or its first glide would wait for the whole model to compile."""
        model = self.still_model if self._is_still else None
        return self._run(model or self.model, frames, _NO_PITCH)

    def _run(self, model: str, frames: int, pitch: np.ndarray) -> np.ndarray:
        y = np.empty((frames, self.channels), np.float32)
        run, processor = _kernels(model, self._has_usual_filter)
        run(processor, self._state, self._history.memory, pitch, y)
        return y if self.channels > 1 else y[:, 0]

    @cached_property
    def _has_usual_filter(self) -> bool:
        return type(self.filter) is FilterTable and self.filter.taps == 16

    def _allocate(self, appended: np.ndarray | None = None) -> None:
        """The kernel's memory, on a cache line, and after it what the model appends."""
        from fdfkernels.compiler.simd import CACHE_LINE
        from fdfkernels.processors.waveguides.records import MEMORY, STATE

        extra = np.empty(0, np.uint8) if appended is None else appended.ravel().view(np.uint8)
        size = MEMORY.itemsize + len(extra)
        raw = np.zeros(size + CACHE_LINE, np.uint8)
        self._state = state = raw[-raw.ctypes.data % CACHE_LINE :][:size]
        state[MEMORY.itemsize :] = extra
        self._posting = threading.Lock()  # among control threads: the audio never takes it
        self._record = state[: STATE.itemsize].view(STATE).view(np.recarray)[0]
        self.controls = self._record.controls

    def _describe(self) -> None:
        self._record.sample_rate = self.sample_rate
        self._record.lowest_hz, self._record.highest_hz = self.range_hz

    def _post(
        self,
        kind: int,
        key: int,
        period: float = 0.0,
        velocity: float = 0.0,
        gain: float = 0.0,
        pan: float = 0.0,
    ) -> None:
        from fdfkernels.processors.waveguides.events import post_kernel

        key = checked_count("key", key, 0, _MAX_KEY)
        with self._posting:
            if not post_kernel()(self._state, kind, key, period, velocity, gain, pan):
                raise FdfError(_QUEUE_IS_FULL)

    def _period(self, frequency_hz: float | str) -> float:
        hz = frequency(frequency_hz) if isinstance(frequency_hz, str) else frequency_hz
        return self.sample_rate / checked("frequency_hz", hz, *self.range_hz, "Hz")

    def _checked_pitches(self, frequency_hz: ArrayLike) -> np.ndarray:
        pitch = np.asarray(frequency_hz)
        if pitch.dtype.kind not in "fiu":
            raise TypeError(f"frequency_hz must be a number or an array, not {frequency_hz!r}")
        if pitch.ndim != 1:
            raise ValueError(f"frequency_hz must be a number or of (frames,), not {pitch.shape}")
        if pitch.size:
            self._period(pitch.min())
            self._period(pitch.max())
        return np.require(pitch, np.float64, ["C", "A"])


@cache
def _kernels(model: str, has_sixteen_taps: bool) -> tuple[Callable[..., None], int]:
    """What calls a processor from Python, and the address of a model's."""
    from fdfkernels.dsp.interpolation import Interpolator, SixteenTaps
    from fdfkernels.processors.waveguides.polyphony import instrument_processor, offline_kernel

    form = SixteenTaps if has_sixteen_taps else Interpolator
    module = import_module(f"fdfkernels.processors.waveguides.{model}")
    return offline_kernel(), instrument_processor(module, form).address
