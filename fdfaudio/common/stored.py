"""What pickles hold: a format number, and the kernels' state as records with named fields.

A field that is added to a kernel's state therefore needs no new format, if it may start from its
value in a new object. One that is renamed or changes its meaning needs a migration.
"""

from typing import Any, TypeAlias

import numpy as np

Stored: TypeAlias = dict[str, Any]


def check_format(what: str, stored: Stored, latest: int) -> None:
    if stored["format"] > latest:
        raise ValueError(
            f"this {what} was pickled in format {stored['format']}, and this version of fdfaudio "
            f"reads up to format {latest}: upgrade fdfaudio"
        )


def layout(floats: str, *others: tuple[Any, ...]) -> np.dtype:
    """The dtype of a C struct: the named float64 fields, then the others."""
    return np.dtype([*((name, np.float64) for name in floats.split()), *others], align=True)


def records_in(memory: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The start of a block of bytes, seen as one record."""
    return np.ndarray(1, dtype, memory)


def carry(old: np.ndarray, new: np.ndarray, what: str = "an array") -> None:
    """Copy every field to the one of its name, if any. An array that has grown keeps its start."""
    if old.dtype.names is None:
        if old.ndim != new.ndim or np.greater(old.shape, new.shape).any():
            raise ValueError(f"{what} was pickled with {old.size} values, and now has {new.size}")
        new[tuple(map(slice, old.shape))] = old
        return
    for name in set(old.dtype.names) & set(new.dtype.names or ()):
        carry(old[name], new[name], name)
