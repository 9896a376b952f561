"""Processors in series, as one processor."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from fdfaudio.common.stored import Stored, check_format, restore
from fdfaudio.core.chain_class import INSTRUMENT_ATTRIBUTES, SHARED, declarations, shares
from fdfaudio.core.chain_engine import ChainEngine
from fdfaudio.core.controllable import given_tempo
from fdfaudio.core.engine import FLOAT32, Engine
from fdfaudio.core.processor import Processor

Keywords: TypeAlias = dict[str, Any]

_FORMAT = 1


class Chain(Processor):
    """Effects in series, or an instrument followed by effects, as one processor.

    `Chain(chorus, echo)` plays those objects themselves, which are its `members`. It has their
    parameters with a prefix, as in `chorus_voices` and `echo_time_ms`; a second echo is `echo2`.
    `bpm` and `bypass` set every member's. A member that was given no tempo takes that of the
    others. Latencies and tails add up.
    """

    kinds: ClassVar[tuple[type[Processor], ...]] = ()
    labels: ClassVar[tuple[str, ...]] = ()
    _routes: ClassVar[dict[str, list[tuple[int, str]]]]  # each parameter's (member, its parameter)
    _keys: ClassVar[dict[str, tuple[int, str]]]  # the same, from the constructor's keywords

    def __new__(cls, *given: Any, **settings: Any) -> Self:
        kind: Any = cls if cls.kinds else Chain.of([type(each) for each in _flattened(given)])
        return super().__new__(kind)

    def __init__(self, *given: Any, **settings: Any) -> None:
        """Takes the processors, and parameters by keyword. A class that `of` has returned also
        takes (sample_rate, channels), and then makes its own members."""
        if given and isinstance(given[0], Processor):
            members = [*_flattened(given)]
        else:
            each = with_tempo_shared(self.kinds, keywords_by_member(type(self), settings))
            members = [kind(*given, **own) for kind, own in zip(self.kinds, each, strict=True)]
            settings = {}
        if len({(each.sample_rate, each.channels) for each in members}) > 1:
            listed = ", ".join(f"{m.channels} at {m.sample_rate:.12g} Hz" for m in members)
            raise ValueError(f"a chain's members must agree in rate and channels, not {listed}")
        if len({*map(id, members)}) < len(members):
            raise ValueError("one processor cannot be in a chain twice: make another like it")
        self._link(members)
        tempos = [{"bpm": bpm} if (bpm := given_tempo(each)) else {} for each in members]
        if "bpm" not in settings:
            tempos = with_tempo_shared(self.kinds, tempos)
        self._check(self._encoded(settings), tempos)  # before any member changes
        for member, tempo in zip(members, tempos, strict=True):
            if tempo:
                member.controls["bpm"] = tempo["bpm"]
        self._assign(settings)

    @staticmethod
    def of(kinds: Sequence[type[Processor]]) -> "type[Chain]":
        """Return the class of the chains that have members of these classes."""
        flat: Any = tuple(each for kind in kinds for each in kinds_of(kind))
        return _chain_class(flat)

    @property
    def members(self) -> tuple[Any, ...]:
        return self._members

    @property
    def longest_tail(self) -> tuple[float, float]:
        seconds, frames = zip(*(member.longest_tail for member in self.members), strict=True)
        return sum(seconds), sum(frames)

    def process(self, *block: Any, **keywords: Any) -> np.ndarray:
        """Return the next block of output. It takes what its first member's `process` takes."""
        if self.has_input:
            return super().process(*block, **keywords)
        y = self.members[0]._process(self._engine, *block, **keywords)
        self._engine.warn_of_fault(2)
        return y

    def render(self, *note: Any, **keywords: Any) -> np.ndarray:
        """Reset, and return the sound of one note. It takes what `Instrument.render` takes."""
        if self.has_input:
            raise TypeError("only a chain that begins with an instrument can render a note")
        return self.members[0]._render(self, *note, **keywords)

    def detach_memory(self) -> Self:
        members = tuple(member.detach_memory() for member in self._members)
        old = super().detach_memory()
        old._members, old.controls = members, _Controls(members, self._routes)
        self.controls = _Controls(self._members, self._routes)
        return old

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        place, own = cls._routes[name := cls.find(spelling).name][0]
        own, value = cls.kinds[place].setting(own, value, sample_rate)
        return name if name in SHARED else f"{cls.labels[place]}_{own}", value

    def __getattr__(self, name: str) -> Any:
        if name in INSTRUMENT_ATTRIBUTES and not self.has_input:
            return getattr(self.members[0], name)
        raise AttributeError(self._unknown(name))

    def __repr__(self) -> str:
        return f"Chain({', '.join(map(repr, self.members))})"

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, ("fdfaudio.Chain",), {"format": _FORMAT, "members": self._members}

    def __setstate__(self, stored: Stored) -> None:
        check_format("chain", stored, _FORMAT)
        self.__class__ = Chain.of([*map(type, stored["members"])])
        self._link(stored["members"])

    def _make_engine(self) -> Engine:
        return ChainEngine(self)

    def _process_offline(self, frames: int) -> np.ndarray:
        return self.members[0]._process_offline(frames, self._engine)

    def _check(self, changes: Mapping[str, float], tempos: Sequence[Keywords] = ()) -> None:
        each = [*map(dict, tempos)] or [{} for _ in self.members]
        for name, number in changes.items():
            for place, own in self._routes[name]:
                each[place][own] = number
        for member, own_changes in zip(self.members, each, strict=True):
            if "bpm" in own_changes and shares(type(member), "bpm"):
                member.declared["bpm"].encode(own_changes["bpm"])
            member._check(own_changes)

    def _assign(self, settings: Mapping[str, Any]) -> None:
        super()._assign(settings)
        for member in self.members if "bpm" in settings else ():
            member._is_tempo_given = True

    def _link(self, members: Sequence[Processor]) -> None:
        self._members, first = tuple(members), members[0]
        self._open(first.sample_rate, first.channels, first.filter)
        self.controls = _Controls(self.members, self._routes)
        self._engine.allocate(FLOAT32)


def members_of(processor: Processor) -> tuple[Processor, ...]:
    """Its `members`, even if a user's class has given that name to a parameter."""
    return processor.members if isinstance(processor, Chain) else (processor,)


def kinds_of(kind: type[Processor]) -> tuple[type[Processor], ...]:
    """The classes of a chain's members, or else the class itself."""
    return kind.kinds if issubclass(kind, Chain) else (kind,)


def prefixes_of(kind: type[Processor]) -> list[str]:
    """What precedes the names of each member's parameters: "echo_" in a chain, and else nothing."""
    return [f"{label}_" for label in kind.labels] if issubclass(kind, Chain) else [""]


def keywords_by_member(kind: type[Chain], keywords: Mapping[str, Any]) -> list[Keywords]:
    """The keywords of each member's constructor. `echo_bpm` wins over the chain's `bpm`."""
    each: list[Keywords] = [{} for _ in kind.kinds]
    for key in sorted(keywords, key=lambda key: key not in SHARED):
        if not (routes := [kind._keys[key]] if key in kind._keys else kind._routes.get(key)):
            labels = [label for label in kind.labels if key.startswith(f"{label}_")]
            if not (label := max(labels, key=len, default="")):
                raise TypeError(kind._unknown(key))
            routes = [(kind.labels.index(label), key.removeprefix(f"{label}_"))]
        for place, own in routes:
            each[place][own] = keywords[key]
    return each


def with_tempo_shared(kinds: Sequence[type[Processor]], each: Sequence[Keywords]) -> list[Keywords]:
    """Each member's keywords. One with no `bpm` takes the last before it, or else the first."""
    shared = [*map(dict, each)]
    in_tempo = [own for kind, own in zip(kinds, shared, strict=True) if shares(kind, "bpm")]
    if given := [own["bpm"] for own in in_tempo if "bpm" in own]:
        bpm = given[0]
        for own in in_tempo:
            bpm = own.setdefault("bpm", bpm)
    return shared


def forget_default_tempo(processor: Processor) -> None:
    """Count a default `bpm` as not given, as for a preset, which always holds one."""
    members = [each for each in members_of(processor) if shares(type(each), "bpm")]
    if all(each.controls["bpm"] == each.declared["bpm"].default for each in members):
        for each in members:
            each._is_tempo_given = False


class _Controls:
    """A chain's controls, which read and write those of its members."""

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
    return type("Chain", (Chain,), declarations(kinds, dir(Chain)) | {"__module__": __name__})


def _flattened(given: Sequence[Any]) -> Iterator[Any]:
    for each in given:
        if not isinstance(each, Processor):
            raise TypeError(f"a chain is made of processors, like fdf.Echo(48000), not of {each!r}")
        yield from members_of(each)


def _unpickled(stored: Stored) -> Chain:
    """The function that older pickles name."""
    (chain := object.__new__(Chain)).__setstate__(stored)
    return chain
