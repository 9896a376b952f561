"""Type names for the kernels' annotations. They serve readers and mypy: numba infers its own."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

Memory: TypeAlias = np.ndarray  # a flat block that records and views are laid over
Ring: TypeAlias = np.ndarray  # one signal's ring buffer: see `dsp.ring_buffer`
Rings: TypeAlias = np.ndarray  # (count, ring length)
Frames: TypeAlias = np.ndarray  # (frames, channels), of audio or of delays
Array: TypeAlias = np.ndarray  # any other array of numbers or of records
Address: TypeAlias = Any  # a pointer that C passes, which only `view` and `record_at` can open
DType: TypeAlias = np.dtype | type[np.generic]
Compiled: TypeAlias = Callable[..., Any]  # a kernel that Python can call


class Vector(Protocol):
    """`simd.LANES` numbers in registers, with arithmetic lane by lane. Comparisons give masks."""

    def __getitem__(self, lane: int) -> Any: ...
    def __neg__(self) -> "Vector": ...
    def __abs__(self) -> "Vector": ...
    def __add__(self, other: "Operand") -> "Vector": ...
    def __radd__(self, other: float) -> "Vector": ...
    def __sub__(self, other: "Operand") -> "Vector": ...
    def __rsub__(self, other: float) -> "Vector": ...
    def __mul__(self, other: "Operand") -> "Vector": ...
    def __rmul__(self, other: float) -> "Vector": ...
    def __truediv__(self, other: "Operand") -> "Vector": ...
    def __rtruediv__(self, other: float) -> "Vector": ...
    def __and__(self, other: "Operand") -> "Vector": ...
    def __or__(self, other: "Operand") -> "Vector": ...
    def __lt__(self, other: "Operand") -> "Vector": ...
    def __gt__(self, other: "Operand") -> "Vector": ...
    def __ge__(self, other: "Operand") -> "Vector": ...


Operand: TypeAlias = Vector | float  # a number is broadcast to every lane
Index = TypeVar("Index", int, Vector)  # one, or one for each lane
Value = TypeVar("Value", float, Vector)


class CFunction(Protocol):
    """A kernel that C can call."""

    address: int
    ctypes: Callable[..., Any]


class Record:
    """One element of a structured dtype, viewed in place."""

    def __getattr__(self, field: str) -> Any: ...
    def __getitem__(self, field: str) -> Any: ...
    def __setattr__(self, field: str, value: Any) -> None: ...


# Each stands for a record of the dtype with that name in capitals.
Header: TypeAlias = Record
State: TypeAlias = Record
Controls: TypeAlias = Record
Ramp: TypeAlias = Record
Glide: TypeAlias = Record
Head: TypeAlias = Record
Voice: TypeAlias = Record
Stream: TypeAlias = Record
