"""The names of what an intrinsic handles. It is typed first, and then generates LLVM's code."""

from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import base, datamodel, types, typing
from numba.extending import lower_builtin, type_callable

Typer: TypeAlias = typing.Context
Type: TypeAlias = types.Type
Signature: TypeAlias = typing.Signature
Typed: TypeAlias = tuple[Signature, Callable[..., object]] | None  # None refuses the arguments

Context: TypeAlias = base.BaseContext
DataModelManager: TypeAlias = datamodel.DataModelManager
Values: TypeAlias = Sequence[ir.Value]


def intrinsic_for(python: Callable[..., Any]) -> Callable[[Callable[..., Typed]], Any]:
    """Like `intrinsic`, for what Python can call too: this function is what it does there."""

    def register(define: Callable[..., Any]) -> Callable[..., Any]:
        def typer(*given: Type) -> Signature | None:
            return (typed := define(None, *given)) and typed[0]

        def lower(context: Context, builder: ir.IRBuilder, call: Signature, values: Values) -> Any:
            return define(None, *call.args)[1](context, builder, call, values)

        typer.pysig = signature(python)  # type: ignore[attr-defined]
        python.__name__, python.__doc__ = define.__name__, define.__doc__
        type_callable(python)(lambda context: typer)
        lower_builtin(python, types.VarArg(types.Any))(lower)
        return python

    return register
