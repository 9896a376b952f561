"""What effects and instruments share when they are written as a class with a `tick`."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fdfaudio.common.errors import DeclarationError
from fdfaudio.common.stored import Stored, carry
from fdfaudio.core.parameters import Choice, Count, Parameter
from fdfaudio.core.processor import CATEGORIES, Processor
from fdfaudio.core.reserved_names import check_names, is_base
from fdfaudio.filters import DEFAULT_CUTOFF, ClosedForm, FilterTable

if TYPE_CHECKING:
    from fdfaudio.parts.shapes import Record
    from fdfkernels.compiler.classes.part_types import Layout
    from fdfkernels.processors.ticks.players import Players

_FAULTS = ("", "its output blew up or became NaN", "an index left its array, or it raised an error")


class Ticking(Processor):
    """A class that has no `tick` gives a kernel of its own, and all of this passes it by."""

    tick: ClassVar[Any] = None
    _told = -1  # the frame of the last fault that was warned of
    _ring_bytes = 0  # at the end of its state

    def __init_subclass__(cls) -> None:
        if not is_base(cls):
            check_names(cls)
        if cls.category not in CATEGORIES:
            raise TypeError(
                f"category must be one of {', '.join(CATEGORIES)}, not {cls.category!r}"
            )
        super().__init_subclass__()

    @property
    def fault(self) -> str:
        if not self.tick or not (code := self._shared["fault"]):
            return ""
        seconds = self._shared["fault_frame"] / self.sample_rate
        return f"{type(self).__name__} was silenced at {seconds:.3f} s: {_FAULTS[code]}"

    def _warn_of_a_fault(self) -> None:
        if self._shared["fault"] and self._shared["fault_frame"] != self._told:
            self._told = self._shared["fault_frame"]
            warnings.warn(self.fault, RuntimeWarning, stacklevel=3)

    def reset(self) -> None:
        super().reset()
        self._told = -1

    @property
    def _arguments(self) -> int:
        """How many `tick` takes."""
        return len(signature(self.tick).parameters)

    @cached_property
    def _record(self) -> "Record":
        from fdfaudio.parts.shapes import attributes_of, record_of
        from fdfkernels.processors.ticks.players import PLAYER

        if not self.tick:
            raise DeclarationError(
                f"{type(self).__name__} needs a tick method, which makes one sample"
            )
        fields = {name: 0 if _is_whole(p) else 0.0 for name, p in self.declared.items()}
        first: dict[str, Any] = {}
        wholes = {each.name: array for array in self.arrays.values() for each in array.elements}
        for name, zero in fields.items():
            array = wholes.get(name)
            first[array.name if array else name] = [zero] * len(array.elements) if array else zero
        first |= dict.fromkeys(PLAYER.names or (), 0)
        bases = tuple(filter(is_base, type(self).__mro__))
        members = {n: v for n, v in attributes_of(type(self), bases).items() if n not in first}
        members.pop("tail_s", None)
        return record_of(type(self).__name__, members, first)

    def _layout(self, sample: type, is_open: bool) -> "Layout":
        """The class for the compiler. If it `is_open`, its lines can read through any filter."""
        from fdfkernels.compiler.classes.part_types import Layout
        from fdfkernels.compiler.classes.snapshot import Snapshot
        from fdfkernels.processors.ticks.lines import native_code
        from fdfkernels.processors.ticks.players import LINE, LINE_START

        is_two = isinstance(self._filter, ClosedForm) and self._filter.cutoff <= DEFAULT_CUTOFF
        is_sixteen = type(self._filter) is FilterTable and self._filter.taps == 16
        native = native_code(sample, 2 if is_two else 16, is_open or not (is_two or is_sixteen))
        fresh = (LINE.names or ()).index("_is_fresh")
        starts = [word for role, word, _ in self._record.spans if role == LINE_START]
        return Layout(self._record.shape, Snapshot(native), tuple(w + fresh for w in starts))

    def _class_constants(
        self, tail_s: float = 0.0, latency: tuple[float, int] = (0, 0), layout: int = 0
    ) -> bytes:
        from fdfkernels.processors.ticks.players import DECLARED, KNOB

        record, names = self._record, [*self.declared]
        knobs = np.zeros(len(names), KNOB)
        for knob, parameter in zip(knobs, self.declared.values(), strict=True):
            is_smooth = _fades(parameter) or not isinstance(parameter, Choice | Count)
            knob["smoothing_s"] = parameter.smoothing_ms / 1000 * is_smooth
            knob["is_whole"], knob["is_rate"] = _is_whole(parameter), parameter.unit == "Hz"
            if (note := getattr(parameter, "note", None)) in names:
                knob["note"], knob["bpm"] = names.index(note), names.index("bpm")
                knob["low"], knob["high"] = parameter.from_knob(0), parameter.from_knob(1)
        counts = len(names), len(record.new) // 8, len(record.spans)
        declared = np.array((tail_s, *latency, *counts, layout), DECLARED)
        return (
            declared.tobytes()
            + knobs.tobytes()
            + record.new
            + np.array(record.spans, np.int64).tobytes()
        )

    def _players(self) -> "Players":
        raise NotImplementedError

    def _allocate(self, dtype: np.dtype) -> None:
        super()._allocate(dtype)
        if self.tick:
            players = self._players()
            self._shared, self._ring_bytes = players.shared[0], players.rings.nbytes

    def _memories(self) -> Stored:
        from fdfaudio.core.line_memory import unroll_rings

        memories = super()._memories()
        if self.tick:
            players = self._players()
            memories["shared"] = players.shared
            memories["ramps"] = dict(zip(self.declared, players.ramps.copy(), strict=True))
            memories["players"] = self._player_records()
            memories["lines"] = {name: unroll_rings(ring, n) for name, ring, n in self._rings()}
        return memories

    def _remember(self, memories: Stored) -> None:
        from fdfaudio.core.line_memory import restore_rings

        super()._remember(memories)
        if not self.tick:
            return
        players, records = self._players(), self._player_records()
        carry(memories["shared"], players.shared)
        for k, name in enumerate(self.declared):
            players.ramps[k] = memories["ramps"].get(name, players.ramps[k])
        players.records[:] = np.frombuffer(self._record.new, np.int64)
        _carry_state(memories["players"], records, self._record.shape)
        for name, ring, written in self._rings():
            restore_rings(ring, written, memories["lines"].get(name, np.empty((1, 0))))

    def _player_records(self) -> np.ndarray:
        return self._players().records.view(self._record.shape.dtype)[:, 0]

    def _rings(self) -> Iterator[tuple[str, np.ndarray, int]]:
        """The name, the ring and the count of samples of each line, in the players that play."""
        from fdfaudio.parts.shapes import lines_in
        from fdfkernels.dsp.interpolation.halves import HALVES_SAMPLES
        from fdfkernels.dsp.ring_buffer import ring_length
        from fdfkernels.processors.ticks.players import longest_delay

        rings, records, start = self._players().rings, self._player_records(), 0
        new = np.frombuffer(self._record.new, self._record.shape.dtype).view(np.recarray)
        shape = self._record.shape
        for (name, lines), (_, declared) in zip(
            *(lines_in(r, shape) for r in (records, new)), strict=True
        ):
            stop = start + ring_length(longest_delay(declared[0], self.sample_rate))
            for k in np.flatnonzero(records["_is_begun"]):
                yield f"{k}.{name}", rings[k : k + 1, start:stop], int(lines["_written"][k])
            start = stop + HALVES_SAMPLES


def _carry_state(old: np.ndarray, new: np.ndarray, shape: Any) -> None:
    """What a class has gained keeps its first value, and its constants are today's."""
    lasting = {"_is_begun", "_born", "_last_heard", "_written", "_flushed"}
    for name in set(old.dtype.names or ()) & set(new.dtype.names or ()):
        if name in shape.parts and old[name].shape == new[name].shape:
            _carry_state(old[name], new[name], shape.parts[name])
        elif name in lasting or name not in shape.fixed:
            carry(old[name], new[name])


def _fades(parameter: Parameter) -> bool:
    return parameter.name == "bypass" or getattr(parameter, "fades", False)


def _is_whole(parameter: Parameter) -> bool:
    if isinstance(parameter, Choice) and not _fades(parameter):
        return all(code == math.floor(code) for code in parameter.options.values())
    return isinstance(parameter, Count)
