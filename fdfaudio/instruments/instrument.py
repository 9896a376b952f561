"""What every instrument does: take notes, and play them on voices of its model."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.errors import DeclarationError, FdfError
from fdfaudio.common.limits import checked, checked_count
from fdfaudio.common.stored import Stored, records_in
from fdfaudio.core.parameters import Number, suggestion
from fdfaudio.core.processor import FLOAT32
from fdfaudio.core.ticking import Ticking
from fdfaudio.filters import FilterLike
from fdfaudio.filters.table import FilterTable
from fdfaudio.instruments.notes import frequency
from fdfaudio.instruments.scores.general_midi import SYSTEM_EXCLUSIVE, SYSTEM_RESET, reset_in

if TYPE_CHECKING:
    import mido

    from fdfkernels.contract import Kernel
    from fdfkernels.processors.ticks.players import Players

MIN_SAMPLE_RATE = 8000
DEFAULT_FILTER = "hinf16"
MAX_SAMPLES = 2**31  # in one block
_MAX_KEY = 2**31
_EXPRESSION = ("breath", "pressure", "timbre")
_QUEUE_IS_FULL = "too many notes are waiting: nothing is running this instrument's audio"


class Note:
    """What a tick is told of its note. Each has the type of the value that it has here."""

    frequency_hz = 0.0
    velocity = 0.0
    age = 0  # in frames
    held = 0  # 1 until it is released
    seed = 0  # of its own, for `parts.noise`
    breath = 0.0  # controller 2, which rests at 100 / 127
    pressure = 0.0  # aftertouch
    timbre = 0.0  # controller 74, which rests at 0.5
    soft = 0.0  # the soft pedal


class Instrument(Ticking):
    """A waveguide instrument of 64 voices. Parameters are keyword arguments and properties.

    Parameters may be set from any thread while audio runs. Notes may come from any thread while
    another runs the audio, and take effect from the next block.

    Your own is a subclass with parameters, parts and `tick(self, note)`, which makes one sample of
    one voice. `start(self, note)`, if there is one, runs before a note's first. So does
    `retune(self, note)`, and every 128 frames while the pitch, the expression or a parameter moves.
    """

    model: ClassVar[str]  # a module of fdfkernels.processors.waveguides
    still_model: ClassVar[str | None] = None  # one that is enough while no pitch moves
    # Whether it is blown or bowed: breath and pressure set its level, and a key that is struck
    # again ends its last note.
    sustains: ClassVar[bool] = False
    calibration: Mapping[float, float] = {}  # at some hertz, the cents to raise a tick's pitch by
    compass_hz: ClassVar[tuple[float, float]] = (20.0, 5000.0)
    shortest_period: ClassVar[float] = 4  # in samples: it narrows the compass at low sample rates
    category = "instrument"
    has_input = False
    min_sample_rate = MIN_SAMPLE_RATE
    _is_still = False  # while only plain notes have come since the last reset
    _plays_still = False

    release_s = Number(
        "How long a released note takes to fall 60 dB.", 0.2, 0.01, 10, taper=3, group="Output"
    )
    volume = Number("The level of every note.", 0.35, 0, 1, taper=2, group="Output")

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike = DEFAULT_FILTER,
        seed: int = 0,
        **settings: Any,
    ) -> None:
        self._seed = checked_count("seed", seed, 0, 2**32 - 1)
        super().__init__(sample_rate, channels, filter=filter, **settings)

    @property
    def range_hz(self) -> tuple[float, float]:
        """The lowest and the highest pitch, at this sample rate."""
        low, high = self.compass_hz
        return low, min(high, self.sample_rate // self.shortest_period)

    def render(
        self,
        frequency_hz: ArrayLike | str,
        seconds: float | None = None,
        velocity: float = 1.0,
        **expression: ArrayLike,
    ) -> np.ndarray:
        """Reset, and play one note: at one pitch for `seconds`, or with a pitch for each frame.

        Here and elsewhere, one pitch may also be the name of a note, such as "F#3".
        `breath`, `pressure` and `timbre` are as for `process`. A fault raises an FdfError.
        """
        is_held = isinstance(frequency_hz, Real | str)
        pitch: Any = [frequency_hz] if is_held else self._checked_pitches(frequency_hz)
        if seconds is not None:
            longest = MAX_SAMPLES // self.channels // self.sample_rate
            frames = round(checked("seconds", seconds, 0, longest) * self.sample_rate)
        elif not is_held:
            frames = len(pitch)
        elif lengths := [np.size(values) for values in expression.values() if np.ndim(values)]:
            frames = lengths[0]
        else:
            raise TypeError("render needs seconds, unless frequency_hz has a pitch for each frame")
        self.reset()
        if len(pitch):
            self.note_on(pitch[0], velocity)
        if is_held and not expression:
            y = self._hold(frames)
        else:
            y = self._lead(frames, None if is_held else pitch, expression)
        if fault := self.fault:
            raise FdfError(fault)
        return y

    def process(  # type: ignore[override]
        self, frames: int, frequency_hz: ArrayLike | None = None, **expression: ArrayLike
    ) -> np.ndarray:
        """The next block, as float32 of (frames,) for one channel or else (frames, channels).

        `frequency_hz` moves the note of key 0: a number as `glide` does, or an array of (frames,)
        sample by sample. `breath`, `pressure` and `timbre` shape that note as controller 2,
        aftertouch and controller 74 would: each is from 0 to 1, a number or an array of (frames,).
        """
        if frequency_hz is not None and not isinstance(frequency_hz, Real | str):
            frequency_hz = self._checked_pitches(frequency_hz)
        y = self._lead(frames, frequency_hz, expression)
        if self.tick:
            self._warn_of_a_fault()
        return y

    def calibrate(self, seconds: float = 1.0, velocity: float = 1.0) -> dict[float, float]:
        """Tune a `tick` that is not linear by playing every semitone for `seconds`, and reset.

        It returns the new `calibration`, which a class keeps as an attribute of that name.
        """
        from fdfaudio.instruments.analysis.calibration import calibrated

        if not self.tick:
            raise TypeError(f"{type(self).__name__} tunes itself, and takes no calibration")
        before = self.calibration
        try:
            before = calibrated(self, self._recalibrate, seconds, velocity)
            return before
        finally:
            self._recalibrate(before)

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
        from fdfkernels.contract import NO_ROOM

        data = message.bytes() if hasattr(message, "bytes") else message
        status, first, second = bytes([*data[:3], 0, 0, 0])[:3]
        if status == SYSTEM_EXCLUSIVE and reset_in(bytes(data[1:])):
            status = SYSTEM_RESET
        elif status == SYSTEM_RESET and (first or second):  # a file's meta event
            return 0
        self._is_still = False
        with self._lock:
            octaves = self._receive()(self._memory.ctypes.data, status, first, second)
        if octaves == NO_ROOM:
            raise FdfError(_QUEUE_IS_FULL)
        return octaves

    def reset(self) -> None:
        """Fall silent, and start the noise again from its seed. Parameters stay."""
        from fdfkernels.dsp.line_memory import HEADER
        from fdfkernels.numba_tools.simd import record_at
        from fdfkernels.processors.waveguides.records import EVENTS_AT, NOTES_AT, STATE_BYTES

        self._state[NOTES_AT:EVENTS_AT] = 0  # each note clears its own rings
        self._state[STATE_BYTES : len(self._state) - self._ring_bytes] = 0
        record_at(self._line, 0, HEADER).frame = 0
        self._is_still, self._told = True, -1

    def native(self) -> np.ndarray:
        from fdfkernels.processors.waveguides.events import post_kernel

        post_kernel(), self._receive()  # now, rather than while the first note waits
        self._plays_still = False
        return super().native()

    def make_kernel(self, sample: type, *, whole: bool = False) -> "Kernel":
        from fdfkernels.dsp.interpolation import Interpolator, SixteenTaps
        from fdfkernels.processors.waveguides.kernel import waveguides

        if self.tick or not hasattr(self, "model"):
            return self._tick_kernel()
        is_usual = type(self.filter) is FilterTable and self.filter.taps == 16
        model = self.still_model if self._plays_still and not whole else self.model
        return waveguides(
            import_module(f"fdfkernels.processors.waveguides.{model}"),
            SixteenTaps if is_usual else Interpolator,
            **self._kernel_additions(),
        )

    def kernel_constants(self, body: np.ndarray | None = None, gains: ArrayLike = 0) -> bytes:
        """One with a body gives its response, and what that does to each note's level."""
        from fdfaudio.instruments.analysis.calibration import for_each_key
        from fdfkernels.processors.waveguides.records import CONSTANTS, SETTINGS

        wired = Instrument.declared if self.tick else self.declared
        wiring = self._wiring(dict.fromkeys(SETTINGS.names or (), 0.0), wired)
        frames, after = (0, b"") if body is None else self._body_constants(body)
        constants = wiring, *self.compass_hz, self.shortest_period, self._seed, frames, gains
        return np.array((*constants, for_each_key(self.calibration)), CONSTANTS).tobytes() + (
            self._class_constants() if self.tick else after
        )

    def state_layout(self) -> np.dtype:
        from fdfkernels.processors.waveguides.records import STORED

        return STORED

    def __getstate__(self) -> Stored:
        return super().__getstate__() | {"calibration": vars(self).get("calibration")}

    def __setstate__(self, state: Stored) -> None:
        from fdfaudio.migrations.instrument_pickles import migrated

        stored = migrated(state)
        self._seed = int(stored["records"]["state"]["seed"][0])
        if stored.get("calibration") is not None:
            self.calibration = stored["calibration"]
        super().__setstate__(stored)
        described = records_in(self._state, self.state_layout())["state"]
        described["lowest_hz"], described["highest_hz"] = self.range_hz

    def _keywords(self) -> dict[str, Any]:
        return {"seed": self._seed} | self.settings

    def _kernel_additions(self) -> dict[str, Any]:
        return {}

    def _body_constants(self, response: np.ndarray) -> tuple[int, bytes]:
        """The frames and the bytes that the kernel has of a body."""
        raise NotImplementedError

    def _recalibrate(self, calibration: Mapping[float, float]) -> None:
        self.calibration = calibration
        self._allocate(FLOAT32)

    def _tick_kernel(self) -> "Kernel":
        from fdfaudio.parts.shapes import record_of
        from fdfkernels.compiler.classes.part_types import Layout
        from fdfkernels.compiler.classes.snapshot import Snapshot
        from fdfkernels.processors.ticks.voice import tick_instrument

        layout = self._layout(np.float32, False)
        if self._arguments != 1:
            raise DeclarationError(f"{type(self).__name__}.tick must take (self, note)")
        fields = {name: zero for name, zero in vars(Note).items() if name[0] != "_"}
        note = Layout(record_of("a note", {}, fields).shape, Snapshot(np))
        return tick_instrument(layout, note, len(self.declared), self.sustains)

    def _players(self) -> "Players":
        from fdfkernels.processors.ticks.voice import open_voices

        return open_voices(self._state, self._shelf.setup)[1]

    def _receive(self) -> Callable[..., int]:
        from fdfkernels.hosts.calling import compiled

        return compiled(self._kernel.receive, "receive").ctypes

    def _lead(self, frames: int, pitch: Any, expression: Mapping[str, ArrayLike]) -> np.ndarray:
        """`process`, with an array of pitches that has been checked."""
        frames = checked_count("frames", frames, 0, MAX_SAMPLES // self.channels)
        signals = {name: _checked_signal(name, it, frames) for name, it in expression.items()}
        if isinstance(pitch, np.ndarray):
            if len(pitch) != frames:
                raise ValueError(f"frequency_hz has {len(pitch)} pitches for {frames} frames")
            signals["frequency_hz"] = pitch
        elif pitch is not None:
            self.glide(pitch)
        self._is_still = False
        return self._run(frames, signals)

    def _hold(self, frames: int) -> np.ndarray:
        """`process`, by the still model if that will do. A stream must not call this, or its first
        glide would wait for the whole model to compile."""
        return self._run(frames, {}, self._is_still and self.still_model is not None)

    def _run(self, frames: int, signals: dict[str, Any], is_still: bool = False) -> np.ndarray:
        if self._running is None or is_still != self._plays_still:
            self._plays_still = is_still
            self._compile(FLOAT32)
        y = np.empty((frames, self._channels), np.float32)
        addresses = _addresses(signals) if signals else None
        self._play(self._handle_address, y, y, 0 if addresses is None else addresses.ctypes.data)
        return y if self._channels > 1 else y[:, 0]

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
        with self._lock:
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


def _checked_signal(name: str, given: ArrayLike, frames: int) -> np.ndarray:
    if name not in _EXPRESSION:
        raise TypeError(f"a note has no expression {name!r}: {suggestion(name, _EXPRESSION)}")
    values = np.asarray(given)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array, not {given!r}")
    if values.shape not in ((), (frames,)):
        raise ValueError(f"{name} must be a number or of ({frames},), not {values.shape}")
    for extreme in (values.min(), values.max()) if values.size else ():
        checked(name, extreme, 0, 1)
    return np.require(np.broadcast_to(values, frames), np.float64, ["C", "A"])


def _addresses(signals: dict[str, np.ndarray]) -> np.ndarray:
    from fdfkernels.contract import SIGNALS

    return np.array([signals[n].ctypes.data if n in signals else 0 for n in SIGNALS], np.int64)
