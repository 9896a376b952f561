"""The engines of classes that are written as a `tick`, which they compile into a kernel."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np

from fdfaudio.common.errors import DeclarationError
from fdfaudio.common.stored import Stored, carry
from fdfaudio.core.engine import Engine
from fdfaudio.core.measured_tail import measure_tail
from fdfaudio.core.parameters import Choice, Count, Fade, Parameter
from fdfaudio.core.reserved_names import is_base
from fdfaudio.core.tempo import EffectiveValues, Free
from fdfaudio.filters import DEFAULT_CUTOFF, ClosedForm, FilterTable
from fdfaudio.parts.loops import LONGEST_TAIL_S

if TYPE_CHECKING:
    from fdfaudio.parts.shapes import Record
    from fdfkernels.compiler.classes.part_types import Layout
    from fdfkernels.contract import Kernel
    from fdfkernels.processors.ticks.players import Players

_FAULTS = ("", "its output blew up or became NaN", "an index left its array, or it raised an error")


class TickEngine(Engine):
    """A player is one copy of the class's state: a channel, a pair of channels, or a voice."""

    can_fault = True
    _warned_at = -1  # the frame of the last fault that was warned of

    def fault(self) -> str:
        if not (code := self._shared["fault"]):
            return ""
        seconds = self._shared["fault_frame"] / self.processor.sample_rate
        return f"{type(self.processor).__name__} was silenced at {seconds:.3f} s: {_FAULTS[code]}"

    def warn_of_fault(self, stacklevel: int = 3) -> None:
        if self._shared["fault"] and self._shared["fault_frame"] != self._warned_at:
            self._warned_at = self._shared["fault_frame"]
            warnings.warn(self.fault(), RuntimeWarning, stacklevel=stacklevel)

    def reset(self) -> None:
        super().reset()
        self._warned_at = -1

    def allocate(self, dtype: np.dtype) -> None:
        super().allocate(dtype)
        players = self._players()
        self._shared, self._ring_bytes = players.shared[0], players.rings.nbytes

    def get_state(self) -> Stored:
        from fdfaudio.core.line_memory import unroll_rings

        players = self._players()
        return super().get_state() | {
            "shared": players.shared,
            "ramps": dict(zip(self.processor.declared, players.ramps.copy(), strict=True)),
            "players": self._player_records(),
            "lines": {name: unroll_rings(ring, written) for name, ring, written in self.rings()},
        }

    def set_state(self, stored: Stored) -> None:
        from fdfaudio.core.line_memory import restore_rings

        super().set_state(stored)
        players, records = self._players(), self._player_records()
        carry(stored["shared"], players.shared)
        for k, name in enumerate(self.processor.declared):
            players.ramps[k] = stored["ramps"].get(name, players.ramps[k])
        players.records[:] = np.frombuffer(self._record.new, np.int64)
        _carry_state(stored["players"], records, self._record.shape)
        for name, ring, written in self.rings():
            restore_rings(ring, written, stored["lines"].get(name, np.empty((1, 0))))

    def loudest_note(self) -> tuple[float, float]:
        """The peak and the pitch in Hz of an instrument's loudest note so far."""
        return self._shared["loudest"], self._shared["loudest_hz"]

    def capacity(self) -> int:
        """The samples that one player's delay lines and arrays can hold together."""
        players = self._players()
        return players.rings.shape[1] + players.records.shape[1]

    def longest_buffer(self) -> int:
        """The length in samples of the longest delay line or array."""
        from fdfaudio.parts.shapes import lines_in

        lines = lines_in(self._player_records(), self._record.shape)
        delays = [math.ceil(line["max_delay"][0]) for _, line in lines]
        return max(delays + [state[0].size for state in self.states()])

    def states(self) -> Iterator[np.ndarray]:
        """Each `State` of the class and of its parts, with a row for each player."""
        from fdfaudio.parts.shapes import states_in

        return states_in(self._player_records(), self._record.shape)

    def rings(self) -> Iterator[tuple[str, np.ndarray, int]]:
        """The name, ring buffer and count of written samples of each active player's lines."""
        from fdfaudio.parts.shapes import lines_in
        from fdfkernels.dsp.interpolation.halves import HALVES_SAMPLES
        from fdfkernels.dsp.ring_buffer import ring_length
        from fdfkernels.processors.ticks.players import longest_delay

        rings, records, shape = self._players().rings, self._player_records(), self._record.shape
        new, start = np.frombuffer(self._record.new, shape.dtype).view(np.recarray), 0
        pairs = zip(lines_in(records, shape), lines_in(new, shape), strict=True)
        for (name, lines), (_, declared) in pairs:
            stop = start + ring_length(longest_delay(declared[0], self.processor.sample_rate))
            for k in np.flatnonzero(records["_is_begun"]):
                yield f"{k}.{name}", rings[k : k + 1, start:stop], int(lines["_written"][k])
            start = stop + HALVES_SAMPLES

    @abstractmethod
    def _players(self) -> "Players":
        """A view of the players in the kernel's memory."""

    def _player_records(self) -> np.ndarray:
        return self._players().records.view(self._record.shape.dtype)[:, 0]

    @property
    def _argument_count(self) -> int:
        return len(signature(self.processor.tick).parameters)

    @cached_property
    def _record(self) -> "Record":
        """The class as one record: its parameters, and then its state, constants and parts."""
        from fdfaudio.parts.shapes import attributes_of, record_of
        from fdfkernels.processors.ticks.players import PLAYER

        kind = type(self.processor)
        if not kind.tick:
            raise DeclarationError(f"{kind.__name__} needs a tick method, which makes one sample")
        first: dict[str, Any] = {}
        arrays = {each.name: array for array in kind.arrays.values() for each in array.elements}
        for name, parameter in kind.declared.items():
            array, zero = arrays.get(name), 0 if _is_integer(parameter) else 0.0
            first[array.name if array else name] = [zero] * len(array.elements) if array else zero
        first |= dict.fromkeys(PLAYER.names or (), 0)
        bases = tuple(filter(is_base, kind.__mro__))
        members = {n: v for n, v in attributes_of(kind, bases).items() if n not in first}
        members.pop("tail_s", None)
        return record_of(kind.__name__, members, first)

    def _layout(self, sample: type, any_filter: bool) -> "Layout":
        """The class for the compiler. Unless `any_filter`, lines read only through its own."""
        from fdfkernels.compiler.classes.part_types import Layout
        from fdfkernels.compiler.classes.snapshot import Snapshot
        from fdfkernels.processors.ticks.lines import native_code
        from fdfkernels.processors.ticks.players import LINE, LINE_START

        own = self.filters[0]
        is_two = isinstance(own, ClosedForm) and own.cutoff <= DEFAULT_CUTOFF
        is_sixteen = type(own) is FilterTable and own.taps == 16
        code = native_code(sample, 2 if is_two else 16, any_filter or not (is_two or is_sixteen))
        fresh = (LINE.names or ()).index("_is_fresh")
        starts = [word for role, word, _ in self._record.spans if role == LINE_START]
        return Layout(self._record.shape, Snapshot(code), tuple(w + fresh for w in starts))

    def _class_constants(
        self, tail_s: float = 0.0, latency: tuple[float, int] = (0, 0), speakers: int = 0
    ) -> bytes:
        from fdfkernels.processors.ticks.players import DECLARED, KNOB

        record, names = self._record, [*self.processor.declared]
        knobs = np.zeros(len(names), KNOB)
        for knob, parameter in zip(knobs, self.processor.declared.values(), strict=True):
            is_smooth = _fades(parameter) or not isinstance(parameter, Choice | Count)
            knob["smoothing_s"] = parameter.smoothing_ms / 1000 * is_smooth
            knob["is_whole"], knob["is_rate"] = _is_integer(parameter), parameter.unit == "Hz"
            if isinstance(parameter, Free) and parameter.note in names:
                knob["note"], knob["bpm"] = names.index(parameter.note), names.index("bpm")
                knob["low"], knob["high"] = parameter.from_knob(0), parameter.from_knob(1)
        counts = len(names), len(record.new) // 8, len(record.spans)
        declared = np.array((tail_s, *latency, *counts, speakers), DECLARED)
        spans = np.array(record.spans, np.int64)
        return declared.tobytes() + knobs.tobytes() + record.new + spans.tobytes()


class TickEffectEngine(TickEngine):
    """The engine of an `Effect` with a `tick`."""

    _measured = b"", 0  # the controls, and the tail that was measured with them

    def make_kernel(self, sample: type, whole: bool = False) -> "Kernel":
        from fdfkernels.processors.ticks.effect import tick_effect

        kind, any_filter = type(self.processor), whole or len(self.filters) > 1
        layout, inputs = self._layout(sample, any_filter), self._argument_count
        if inputs not in (1, 2):
            raise DeclarationError(
                f"{kind.__name__}.tick must take (self, x) or (self, left, right)"
            )
        return tick_effect(layout, sample, inputs, (*kind.declared,), any_filter, kind.has_latency)

    def constants(self) -> bytes:
        from fdfkernels.dsp.speakers import PAIRS

        effect, methods = self.processor, self._record.shape.methods.values()
        functions: Any = (each.fget if isinstance(each, property) else each for each in methods)
        has_sides = any("_is_right" in function.__code__.co_names for function in functions)
        # A mono tick plays every channel alike, unless it asks which side it is on.
        speakers = effect._speakers() if has_sides or self._argument_count != 1 else PAIRS
        tail_s = LONGEST_TAIL_S if math.isinf(longest := effect._longest_tail_s()) else longest
        return self._class_constants(tail_s, effect._declared_latency(), speakers)

    def tail_frames(self) -> int:
        effect = self.processor
        if (declared := type(effect).tail_s) is not None:
            function = declared.fget if isinstance(declared, property) else declared
            seconds: Any = function(EffectiveValues(effect)) if callable(function) else declared
            return math.ceil(seconds * effect.sample_rate) + effect.latency_frames
        if self._measured[0] != (controls := self.controls.tobytes()):
            self._measured = controls, measure_tail(effect)
        return self._measured[1]

    def _players(self) -> "Players":
        from fdfkernels.dsp.line_memory import CONSTANTS_AT
        from fdfkernels.processors.ticks.effect import player_count, scratch_bytes
        from fdfkernels.processors.ticks.players import open_class, open_players

        kind, dtype = open_class(self.bank.setup, CONSTANTS_AT), self.line.dtype
        memory = self.state[scratch_bytes(self.processor.channels) :]
        count = player_count(kind.layout, self.processor.channels, self._argument_count)
        return open_players(memory, kind, count, dtype, dtype.itemsize)


def _carry_state(old: np.ndarray, new: np.ndarray, shape: Any) -> None:
    """Copy stored state. Constants, and state that the class has gained, keep their values."""
    lasting = {"_is_begun", "_born", "_last_heard", "_written", "_flushed"}
    for name in set(old.dtype.names or ()) & set(new.dtype.names or ()):
        if name in shape.parts and old[name].shape == new[name].shape:
            _carry_state(old[name], new[name], shape.parts[name])
        elif name in lasting or name not in shape.fixed:
            carry(old[name], new[name])


def _fades(parameter: Parameter) -> bool:
    return parameter.name == "bypass" or isinstance(parameter, Fade)


def _is_integer(parameter: Parameter) -> bool:
    if isinstance(parameter, Choice) and not _fades(parameter):
        return all(code == math.floor(code) for code in parameter.options.values())
    return isinstance(parameter, Count)
