"""From a class and its parts to one record: its fields, and what a new one holds."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from inspect import isfunction
from typing import Any, NamedTuple

import numpy as np

from fdfaudio.common.errors import DeclarationError
from fdfaudio.parts.declaring import Part, State
from fdfaudio.parts.lines import Line
from fdfkernels.compiler.classes.part_types import Shape
from fdfkernels.processors.ticks.players import DECAYS, LINE, LINE_START, RATE


class Record(NamedTuple):
    shape: Shape
    new: bytes
    spans: list[tuple[int, int, int]]  # a role, its first word, and how many have it


def attributes_of(kind: type, bases: tuple[type, ...]) -> dict[str, Any]:
    """What a class declares, and those between it and these bases."""
    own = [each for each in reversed(kind.__mro__) if each not in bases]
    return {name: value for each in own for name, value in vars(each).items()}


def record_of(name: str, members: Mapping[str, Any], first: Mapping[str, Any] = {}) -> Record:
    """`first` are fields that come before the members, and that no method may set."""
    fields: list[tuple[str, Any]] = []
    spans: list[tuple[int, int, int]] = []
    parts, methods, fixed, new = {}, {}, {*first, "sample_rate"}, bytearray()
    # By name, since a class that is pickled by value comes back in another order.
    for key, member in {**first, "sample_rate": 0.0, **dict(sorted(members.items()))}.items():
        if key.startswith("__"):
            continue
        if isfunction(member) or isinstance(member, property):
            methods[key] = member
        elif isinstance(member, staticmethod):
            methods[key] = _as_method(member.__func__)
        elif records := _parts(f"{name}.{key}", member):
            parts[key], count = records[0].shape, () if isinstance(member, Part) else len(records)
            fields.append((key, np.dtype((parts[key].dtype, count))))
            for record in records:
                spans += [(role, len(new) // 8 + at, count) for role, at, count in record.spans]
                new += record.new
            fixed.add(key)
        elif (numbers := _numbers(member)) is not None:
            is_state = isinstance(member, State)  # type: ignore[arg-type]
            fields.append((key, np.dtype((numbers.dtype, numbers.shape))))
            decays = is_state and numbers.dtype == np.float64
            is_rate = key == "sample_rate" and key not in members  # a part may keep its own
            if is_rate or decays:
                spans.append((RATE if is_rate else DECAYS, len(new) // 8, numbers.size))
            new += numbers.tobytes()
            fixed |= set() if is_state else {key}
    return Record(
        Shape(name, np.dtype(fields), parts, methods, frozenset(fixed)), bytes(new), spans
    )


def lines_in(records: np.ndarray, shape: Shape, path: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Each line's name and its record in every player, in the order of their rings."""
    for name, part in shape.parts.items():
        field = records[name].reshape(len(records), -1)
        for k in range(field.shape[1]):
            if set(LINE.names or ()) <= part.fixed:
                yield f"{path}{name}[{k}]", field[:, k]
            yield from lines_in(field[:, k], part, f"{path}{name}[{k}].")


def states_in(records: np.ndarray, shape: Shape) -> Iterator[np.ndarray]:
    """Each `State` of the class and its parts, in every player."""
    for name in shape.dtype.names or ():
        if name in shape.parts:
            yield from states_in(records[name], shape.parts[name])
        elif name not in shape.fixed:
            yield records[name]


@cache
def _as_method(function: Callable[..., Any]) -> Any:
    def method(self: Any, *arguments: Any) -> Any:
        return function(*arguments)

    return method


def _parts(name: str, member: Any) -> list[Record]:
    listed = member if isinstance(member, list | tuple) else [member]
    if any(isinstance(each, type) and issubclass(each, Part) for each in listed):
        raise DeclarationError(f"{name} is a class: make a part of it, with brackets")
    if any(isinstance(each, State) for each in listed) and listed is member:  # type: ignore[arg-type]
        raise DeclarationError(
            f"{name} is a list of State: write it as parts.State([0.0] * {len(member)})"
        )
    if not any(isinstance(each, Part) for each in listed):
        return []
    records = [_part(each) for each in listed if isinstance(each, Part)]
    if len(records) < len(listed) or any(each.shape != records[0].shape for each in records):
        raise DeclarationError(
            f"{name} must be a list of parts that are alike, in class and in state"
        )
    return records


def _part(part: Part) -> Record:
    members, name = attributes_of(type(part), Part.__mro__) | vars(part), type(part).__name__
    if not isinstance(part, Line):
        return record_of(name, members)
    first = {key: members.pop(key, np.zeros((), LINE[key])) for key in LINE.names or ()}
    record = record_of(name, members, first)
    return record._replace(spans=[(LINE_START, 0, 1), *record.spans])


def _numbers(member: Any) -> np.ndarray | None:
    value = member.initial if isinstance(member, State) else member  # type: ignore[arg-type]
    if not isinstance(value, int | float | list | tuple | np.ndarray | np.number):
        return None
    try:
        array = np.array(value)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf" or not array.size:
        return None
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
