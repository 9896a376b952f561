"""Processors in a row, as one."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from fdfaudio import registry
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.parameters import Parameter
from fdfaudio.processor import FLOAT32, Processor

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

_FORMAT = 1
_SHARED = ("bpm", "bypass")  # one parameter of the chain sets that of every member
_OF_ITS_INSTRUMENT = ("note_on", "note_off", "glide", "send", "range_hz", "release_s")


class Chain(Processor):
    """Effects in a row, or an instrument and then effects.

    `Chain(chorus, echo)` plays those very objects, which stay its `members`. It has their
    parameters under their names, as in `chorus_voices` and `echo_time_ms`, and a second echo is
    `echo2`. `bpm` and `bypass` go to all. Latencies and tails add up.
    """

    kinds: ClassVar[tuple[type[Processor], ...]] = ()
    labels: ClassVar[tuple[str, ...]] = ()
    members: tuple[Any, ...]
    _routes: ClassVar[dict[str, list[tuple[int, str]]]]  # to members, and their own parameters

    def __new__(cls, *given: Any, **settings: Any) -> Self:
        kind: Any = cls if cls.kinds else Chain.of([type(each) for each in _flattened(given)])
        return super().__new__(kind)

    def __init__(self, *given: Any, **settings: Any) -> None:
        """A class that `of` has made also takes (sample_rate, channels), as any processor does."""
        if given and isinstance(given[0], Processor):
            members = [*_flattened(given)]
        else:
            pairs = zip(self.kinds, self.labels, strict=True)
            members = [kind(*given, **_taken(settings, f"{label}_")) for kind, label in pairs]
        if len({(each.sample_rate, each.channels) for each in members}) > 1:
            listed = ", ".join(f"{m.channels} at {m.sample_rate:.12g} Hz" for m in members)
            raise ValueError(f"a chain's members must agree in rate and channels, not {listed}")
        if len({*map(id, members)}) < len(members):
            raise ValueError("one processor cannot be in a chain twice: make another like it")
        self.members = tuple(members)
        self._link()
        self.update(**settings)

    @staticmethod
    def of(kinds: Sequence[type[Processor]]) -> "type[Chain]":
        """The class of the chains that have members of these classes."""
        flat: Any = tuple(each for kind in kinds for each in kinds_of(kind))
        return _chain_class(flat)

    @property
    def latency_frames(self) -> int:
        return sum(member.latency_frames for member in self.members)

    @property
    def tail_frames(self) -> int:
        return sum(member.tail_frames for member in self.members)

    @property
    def longest_tail(self) -> tuple[float, float]:
        seconds, frames = zip(*(member.longest_tail for member in self.members), strict=True)
        return sum(seconds), sum(frames)

    @property
    def fault(self) -> str:
        return next(filter(None, (member.fault for member in self.members)), "")

    def process(self, x: Any, *more: Any, **keywords: Any) -> np.ndarray:
        """Takes what its first member's `process` takes."""
        return self._through_the_rest(self.members[0].process(x, *more, **keywords))

    def render(self, *note: Any, **keywords: Any) -> np.ndarray:
        """Takes what its instrument's `render` takes."""
        self.reset()
        return self._through_the_rest(self.members[0].render(*note, **keywords))

    def reset(self) -> None:
        for member in self.members:
            member.reset()

    def native(self) -> np.ndarray:
        for member in self.members:
            member.native()
        return super().native()

    def hand_over(self) -> Self:
        old = type(self)(*(member.hand_over() for member in self.members))
        # What is playing now goes on by the memory that links the old members.
        for name in ("_handle", "_memory", "_shelf"):
            setattr(old, name, getattr(self, name))
        self._link()
        return old

    def make_kernel(self, sample: type, *, whole: bool = False) -> "Kernel":
        from fdfkernels.processors import chain

        kernel = chain.END if whole else chain.linked
        for member in reversed(self.members) if whole else ():
            kernel = chain.stage(member.make_kernel(sample, whole=True), kernel)
        return kernel

    def kernel_constants(self) -> bytes:
        handles = [member._handle_address for member in self.members]
        return np.array([len(handles), *handles], np.int64).tobytes()

    def baked_setup(self) -> bytes:
        from fdfkernels.compiler.simd import CACHE_LINE
        from fdfkernels.processors.chain import STAGE

        sources = {to: k for k, name in enumerate(self.declared) for to in self._routes[name]}
        baked = b""
        for place, member in enumerate(self.members):
            own, stage, count = member.baked_setup(), np.zeros((), STAGE), len(member.declared)
            own += bytes(-len(own) % CACHE_LINE)
            stage["rest_at"], stage["controls"] = STAGE.itemsize + len(own), count
            stage["sources"][:count] = [sources.get((place, name), -1) for name in member.declared]
            stage["fixed"][:count] = [member.controls[name] for name in member.declared]
            baked += stage.tobytes() + own
        return baked

    def idle_settings(self) -> list[str]:
        return [doubt for member in self.members for doubt in member.idle_settings()]

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        place, own = cls._routes[name := cls.find(spelling).name][0]
        own, value = cls.kinds[place].setting(own, value, sample_rate)
        return name if name in _SHARED else f"{cls.labels[place]}_{own}", value

    def __getattr__(self, name: str) -> Any:
        if name in _OF_ITS_INSTRUMENT and not self.has_input:
            return getattr(self.members[0], name)
        raise AttributeError(self._unknown(name))

    def __repr__(self) -> str:
        return f"Chain({', '.join(map(repr, self.members))})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, ({"format": _FORMAT, "members": self.members},)

    def _hold(self, frames: int) -> np.ndarray:
        return self._through_the_rest(self.members[0]._hold(frames))

    def _through_the_rest(self, y: np.ndarray) -> np.ndarray:
        frames = y if y.ndim == 2 else y[:, None]
        for member in self.members[1:]:  # y is known to be fit, so it is not checked again
            if member._running is not y.dtype:
                member._compile(y.dtype)
            member._play(member._handle_address, frames, frames, 0)
            if getattr(member, "tick", None):
                member._warn_of_a_fault()
        return y

    def _link(self) -> None:
        first = self.members[0]
        self._open(first.sample_rate, first.channels, first.filter)
        self.controls = _Controls(self.members, self._routes)
        self._allocate(FLOAT32)


def members_of(processor: Processor) -> tuple[Processor, ...]:
    """A chain's members. Any other processor is its own only member."""
    return processor.members if isinstance(processor, Chain) else (processor,)


def kinds_of(kind: type[Processor]) -> tuple[type[Processor], ...]:
    """The classes of a chain's members, or else the class itself."""
    return kind.kinds if issubclass(kind, Chain) else (kind,)


def prefixes_of(kind: type[Processor]) -> list[str]:
    """What precedes the names of each member's parameters: "echo_" in a chain, and else nothing."""
    return [f"{label}_" for label in kind.labels] if issubclass(kind, Chain) else [""]


class _Controls:
    """The members' own, so that a parameter is the same whichever way it is reached."""

    def __init__(self, members: tuple[Any, ...], routes: dict[str, list[tuple[int, str]]]) -> None:
        self._members, self._routes = members, routes

    def __getitem__(self, name: str) -> float:
        place, own = self._routes[name][0]
        return self._members[place].controls[own]

    def __setitem__(self, name: str, value: float) -> None:
        for place, own in self._routes[name]:
            self._members[place].controls[own] = value


@cache
def _chain_class(kinds: tuple[type[Processor], ...]) -> type[Chain]:
    if not kinds:
        raise ValueError("a chain needs at least one member")
    for kind in kinds[1:]:
        if not kind.has_input:
            raise ValueError(f"{kind.__name__} takes no input, so it can only begin a chain")
    names = [registry.name_of(kind) for kind in kinds]
    labels = [
        name + str(names[:k].count(name) + 1) * (name in names[:k]) for k, name in enumerate(names)
    ]
    own: dict[str, Parameter] = {}
    routes: dict[str, list[tuple[int, str]]] = {}
    for place, (kind, label) in enumerate(zip(kinds, labels, strict=True)):
        for name, parameter in kind.parameters.items():
            is_shared, note = name in _SHARED, getattr(parameter, "note", "")
            outer = name if is_shared else f"{label}_{name}"
            changes = {"note": f"{label}_{note}"} if note else {}
            moved = parameter.named(outer, page=label.capitalize(), since=1 + is_shared, **changes)
            own.setdefault(outer, moved)
            routes.setdefault(outer, []).append((place, name))
    arrays = {
        f"{label}_{name}": array.over(
            f"{label}_{name}", [own[f"{label}_{e.name}"] for e in array.elements]
        )
        for kind, label in zip(kinds, labels, strict=True)
        for name, array in kind.arrays.items()
    }
    facts = {
        **arrays,
        "arrays": arrays,
        "__doc__": f"A chain of {', '.join(names)}.",
        "__module__": __name__,
        "kinds": kinds,
        "labels": tuple(labels),
        "_routes": routes,
        "category": "effect" if kinds[0].has_input else "instrument",
        "has_input": kinds[0].has_input,
        "has_latency": any(kind.has_latency for kind in kinds),
        "min_sample_rate": max(kind.min_sample_rate for kind in kinds),
        "compass_hz": None if kinds[0].has_input else kinds[0].compass_hz,  # type: ignore[attr-defined]
    }
    return type("Chain", (Chain,), own | facts)


def _flattened(given: Sequence[Any]) -> Iterator[Any]:
    for each in given:
        if not isinstance(each, Processor):
            raise TypeError(f"a chain is made of processors, like fdf.Echo(48000), not of {each!r}")
        yield from members_of(each)


def _taken(settings: dict[str, Any], prefix: str) -> dict[str, Any]:
    """Take out those that begin so, and return them without it."""
    return {n.removeprefix(prefix): settings.pop(n) for n in [*settings] if n.startswith(prefix)}


def _unpickled(stored: Stored) -> Chain:
    check_format("chain", stored, _FORMAT)
    return Chain(*stored["members"])
