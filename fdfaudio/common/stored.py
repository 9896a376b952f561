"""What a pickle holds: a public class name, a format number, and state with named fields.

A field that is added to a kernel's state needs no new format, if it may start from its value in a
new object. One that is renamed or changes its meaning needs a migration.
"""

import copyreg
import dataclasses
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np

Stored: TypeAlias = dict[str, Any]
Kind = TypeVar("Kind", bound=type)

PUBLIC_NAMES: dict[type, str] = {}  # of the classes that `pickled_as` has decorated so far


def pickled_as(public_name: str) -> Callable[[Kind], Kind]:
    """Decorate a class so that pickles name it as users import it, such as "fdfaudio.Echo".

    A named tuple or a frozen dataclass is stored as its constructor's fields, by name. Any other
    class is stored as its `__getstate__`. Subclasses are pickled in Python's usual way.
    """

    def register(kind: Kind) -> Kind:
        PUBLIC_NAMES[kind] = public_name
        copyreg.pickle(kind, _reduced)
        return kind

    return register


def restore(public_name: str, fields: Stored | None = None) -> Any:
    """An object made from its fields, or else a blank one. Pickles name this function's path."""
    package, _, name = public_name.rpartition(".")
    kind = getattr(import_module(package), name)
    return object.__new__(kind) if fields is None else kind(**fields)


def _reduced(it: Any) -> tuple[Any, ...]:
    name = PUBLIC_NAMES[type(it)]
    if dataclasses.is_dataclass(it) and it.__dataclass_params__.frozen:  # type: ignore[union-attr]
        fields = [field.name for field in dataclasses.fields(it) if field.init]
        return restore, (name, {field: getattr(it, field) for field in fields})
    if isinstance(it, tuple):
        return restore, (name, it._asdict())  # type: ignore[attr-defined]
    return restore, (name,), it.__getstate__()


def check_format(what: str, stored: Stored, latest: int) -> None:
    """Raise a ValueError if `stored` is in a newer format than `latest`."""
    if stored["format"] > latest:
        raise ValueError(
            f"this {what} was pickled in format {stored['format']}, and this version of fdfaudio "
            f"reads up to format {latest}: upgrade fdfaudio"
        )


def layout(floats: str, *others: tuple[Any, ...]) -> np.dtype:
    """The dtype of a C struct: the named float64 fields, then the others."""
    return np.dtype([*((name, np.float64) for name in floats.split()), *others], align=True)


def records_in(memory: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """A view of the start of a block of bytes as an array of one record."""
    return np.ndarray(1, dtype, memory)


def carry(old: np.ndarray, new: np.ndarray, what: str = "an array") -> None:
    """Copy each field of `old` to the field of that name in `new`, whose arrays may be longer."""
    if old.dtype.names is None:
        if old.ndim != new.ndim or np.greater(old.shape, new.shape).any():
            raise ValueError(f"{what} was pickled with {old.size} values, and now has {new.size}")
        new[tuple(map(slice, old.shape))] = old
        return
    for name in set(old.dtype.names) & set(new.dtype.names or ()):
        carry(old[name], new[name], name)
