"""Processors in a row, as one."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np

from fdfaudio import registry
from fdfaudio.common.errors import FdfError
from fdfaudio.common.limits import MAX_MEMBERS
from fdfaudio.common.stored import Stored, check_format
from fdfaudio.core.parameters import Number, Parameter, Switch, given_tempo
from fdfaudio.core.processor import FLOAT32, Processor
from fdfaudio.core.ticking import Ticking

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel

Keywords: TypeAlias = dict[str, Any]

_FORMAT = 1
_SHARED = {"bpm": Number, "bypass": Switch}  # one parameter of the chain sets that of every member
_OF_ITS_INSTRUMENT = ("note_on", "note_off", "glide", "send", "range_hz", "release_s")


class Chain(Processor):
    """Effects in a row, or an instrument and then effects.

    `Chain(chorus, echo)` plays those very objects, which stay its `members`. It has their
    parameters under their names, as in `chorus_voices` and `echo_time_ms`, and a second echo is
    `echo2`. `bpm` and `bypass` go to all. Latencies and tails add up. A member that was given no
    tempo takes that of the others, and one that was given a tempo keeps it.
    """

    kinds: ClassVar[tuple[type[Processor], ...]] = ()
    labels: ClassVar[tuple[str, ...]] = ()
    members: tuple[Any, ...]
    _routes: ClassVar[dict[str, list[tuple[int, str]]]]  # to members, and their own parameters
    _keys: ClassVar[dict[str, tuple[int, str]]]  # the same, from the constructor's keywords

    def __new__(cls, *given: Any, **settings: Any) -> Self:
        kind: Any = cls if cls.kinds else Chain.of([type(each) for each in _flattened(given)])
        return super().__new__(kind)

    def __init__(self, *given: Any, **settings: Any) -> None:
        """A class that `of` has made also takes (sample_rate, channels), as any processor does."""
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
        self._follow(tempos, settings)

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
        y = self._through_the_rest(self.members[0].process(x, *more, **keywords))
        for member in self.members[1:]:
            if isinstance(member, Ticking) and member.tick:
                member._warn_of_a_fault()
        return y

    def render(self, *note: Any, **keywords: Any) -> np.ndarray:
        """Takes what its instrument's `render` takes."""
        self.reset()
        y = self._through_the_rest(self.members[0].render(*note, **keywords))
        if fault := self.fault:
            raise FdfError(fault)
        return y

    def reset(self) -> None:
        for member in self.members:
            member.reset()

    def hand_over(self) -> Self:
        old = _linked([member.hand_over() for member in self.members])
        # What is playing now goes on by the memory that links the old members.
        for name in ("_handle", "_memory", "_shelf"):
            setattr(old, name, getattr(self, name))
        self._link(self.members)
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
        from fdfkernels.numba_tools.simd import CACHE_LINE
        from fdfkernels.processors.chain import STAGE

        for member in self.members:
            notes = [p.overridden_by for p in member._overridden if hasattr(p, "note")]
            if any(member.controls[n] for n in notes) and member.bpm != self.controls["bpm"]:
                raise ValueError("a plugin has one tempo, so give the chain's members the same bpm")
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

    def _compile(self, dtype: np.dtype) -> None:
        """Its kernel calls those of its members, so they are compiled first."""
        for member in self.members:
            if dtype == FLOAT32:
                member.native()
            else:
                member._compile(dtype)
        super()._compile(dtype)

    def _hold(self, frames: int) -> np.ndarray:
        return self._through_the_rest(self.members[0]._hold(frames))

    def _through_the_rest(self, y: np.ndarray) -> np.ndarray:
        frames = y if y.ndim == 2 else y[:, None]
        for member in self.members[1:]:  # y is known to be fit, so it is not checked again
            if member._running is not y.dtype:
                member._compile(y.dtype)
            member._play(member._handle_address, frames, frames, 0)
        return y

    def _check(self, changes: Mapping[str, float], tempos: Sequence[Keywords] = ()) -> None:
        each = [*map(dict, tempos)] or [{} for _ in self.members]
        for name, number in changes.items():
            for place, own in self._routes[name]:
                each[place][own] = number
        for member, own_changes in zip(self.members, each, strict=True):
            if "bpm" in own_changes and _shares(type(member), "bpm"):
                member.declared["bpm"].encode(own_changes["bpm"])
            member._check(own_changes)

    def _assign(self, settings: Mapping[str, Any]) -> None:
        super()._assign(settings)
        for member in self.members if "bpm" in settings else ():
            member._is_tempo_given = True

    def _follow(self, tempos: Sequence[Keywords], settings: Keywords) -> None:
        """Set each member's tempo and the chain's parameters, or none of them if one is wrong."""
        self._check(self._encoded(settings), tempos)
        for member, tempo in zip(self.members, tempos, strict=True):
            if tempo:
                member.controls["bpm"] = tempo["bpm"]
        self._assign(settings)

    def _link(self, members: Sequence[Processor]) -> None:
        self.members, first = tuple(members), members[0]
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


def keywords_by_member(kind: type[Chain], keywords: Mapping[str, Any]) -> list[Keywords]:
    """The keywords of each member's constructor. `echo_bpm` wins over the chain's `bpm`."""
    each: list[Keywords] = [{} for _ in kind.kinds]
    for key in sorted(keywords, key=lambda key: key not in _SHARED):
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
    in_tempo = [own for kind, own in zip(kinds, shared, strict=True) if _shares(kind, "bpm")]
    if given := [own["bpm"] for own in in_tempo if "bpm" in own]:
        bpm = given[0]
        for own in in_tempo:
            bpm = own.setdefault("bpm", bpm)
    return shared


def forget_default_tempo(processor: Processor) -> None:
    """A saved preset always holds a `bpm`, so its default does not count as one that was given."""
    members = [each for each in members_of(processor) if _shares(type(each), "bpm")]
    if all(each.controls["bpm"] == each.declared["bpm"].default for each in members):
        for each in members:
            each._is_tempo_given = False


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
    if len(kinds) > MAX_MEMBERS:
        raise ValueError(f"a chain may have {MAX_MEMBERS} members at most, not {len(kinds)}")
    for kind in kinds[1:]:
        if not kind.has_input:
            raise ValueError(f"{kind.__name__} takes no input, so it can only begin a chain")
    names = [registry.name_of(kind) for kind in kinds]
    labels = _labels(kinds, names)
    own: dict[str, Parameter] = {}
    routes: dict[str, list[tuple[int, str]]] = {}
    for place, (kind, label) in enumerate(zip(kinds, labels, strict=True)):
        for name, parameter in kind.parameters.items():
            is_shared, note = _shares(kind, name), getattr(parameter, "note", "")
            outer = name if is_shared else f"{label}_{name}"
            changes = {"note": f"{label}_{note}"} if note else {}
            if (other := parameter.overridden_by) and not _shares(kind, other):
                changes["overridden_by"] = f"{label}_{other}"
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
        "_keys": {
            f"{label}_{name}": (place, name)
            for place, label in enumerate(labels)
            for name in _keywords_of(kinds[place])
        },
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


def _labels(kinds: Sequence[type[Processor]], names: Sequence[str]) -> list[str]:
    """Each member's name, with a number if that or a name that it begins would be taken."""
    names = ["_".join(name.split()) for name in names]
    wishes = [n + str(names[:k].count(n) + 1) * (n in names[:k]) for k, n in enumerate(names)]
    taken = {*dir(Chain), "sample_rate", "compass_hz"}
    taken |= set() if kinds[0].has_input else {*_OF_ITS_INSTRUMENT}
    labels: list[str] = []
    for kind, name, wish in zip(kinds, names, wishes, strict=True):
        others = (label for n in itertools.count(2) if (label := f"{name}{n}") not in wishes)
        for label in itertools.chain([wish], others):
            outer = {f"{label}_{own}" for own in _keywords_of(kind)}
            if label not in labels and taken.isdisjoint(outer):
                break
        labels.append(label)
        taken |= outer
    return labels


def _keywords_of(kind: type[Processor]) -> list[str]:
    return [*kind.parameters, *kind.arrays, "filter", *["seed"] * (not kind.has_input)]


def _shares(kind: type[Processor], name: str) -> bool:
    return name in _SHARED and isinstance(kind.parameters.get(name), _SHARED[name])


def _linked(members: Sequence[Processor]) -> Any:
    """A chain of members that stay as they are."""
    chain = Chain.__new__(Chain, *members)
    chain._link(members)
    return chain


def _unpickled(stored: Stored) -> Chain:
    check_format("chain", stored, _FORMAT)
    return _linked(stored["members"])
