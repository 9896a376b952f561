"""The names of what an intrinsic handles. It is typed first, and then generates LLVM's code."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core import base, datamodel, types, typing

Typer: TypeAlias = typing.Context
Type: TypeAlias = types.Type
Signature: TypeAlias = typing.Signature
Typed: TypeAlias = tuple[Signature, Callable[..., object]] | None  # None refuses the arguments

Context: TypeAlias = base.BaseContext
DataModelManager: TypeAlias = datamodel.DataModelManager
Values: TypeAlias = Sequence[ir.Value]
