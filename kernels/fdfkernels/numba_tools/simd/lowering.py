"""Tools for writing intrinsics: functions that are typed first, and then generate LLVM code."""

from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import base, cgutils, datamodel, types, typing
from numba.extending import lower_builtin, type_callable

Typer: TypeAlias = typing.Context
Type: TypeAlias = types.Type
Signature: TypeAlias = typing.Signature
Typed: TypeAlias = tuple[Signature, Callable[..., object]] | None  # None refuses the arguments

Context: TypeAlias = base.BaseContext
DataModelManager: TypeAlias = datamodel.DataModelManager
Values: TypeAlias = Sequence[ir.Value]
Builder: TypeAlias = ir.IRBuilder

I64 = ir.IntType(64)


class ArrayIR:
    """A numba array while code is being generated for it."""

    def __init__(self, context: Context, builder: Builder, kind: Type, value: ir.Value) -> None:
        self.context, self.builder = context, builder
        fields = context.make_array(kind)(context, builder, value)
        self.data = fields.data
        self.shape = cgutils.unpack_tuple(builder, fields.shape)
        self.strides = cgutils.unpack_tuple(builder, fields.strides)
        self.element = context.get_data_type(kind.dtype)
        self.itemsize = context.get_abi_sizeof(self.element)

    def check(self, first: ir.Value, count: ir.Value, axis: int = 0) -> None:
        if self.context.enable_boundscheck:
            for index in (first, self.builder.add(first, self.builder.sub(count, I64(1)))):
                # An unsigned comparison catches negative indices too.
                outside = self.builder.icmp_unsigned(">=", index, self.shape[axis])
                with cgutils.if_unlikely(self.builder, outside):
                    message = ("vector access is out of bounds",)
                    self.context.call_conv.return_user_exc(self.builder, IndexError, message)

    def pointer(self, index: ir.Value, lanes: int) -> ir.Value:
        """The address of `lanes` elements from `index` on, in a contiguous array."""
        index = self.builder.sext(index, I64)
        self.check(index, I64(lanes))
        return self.as_vector(self.builder.gep(self.data, [index]), lanes)

    def as_vector(self, pointer: ir.Value, lanes: int) -> ir.Value:
        return self.builder.bitcast(pointer, ir.VectorType(self.element, lanes).as_pointer())

    def load(self, index: ir.Value, lanes: int) -> ir.Value:
        return self.builder.load(self.pointer(index, lanes), align=self.itemsize)

    def skip_bytes(self, pointer: ir.Value, count: ir.Value) -> ir.Value:
        place = self.builder.gep(self.builder.bitcast(pointer, cgutils.voidptr_t), [count])
        return self.builder.bitcast(place, pointer.type)


def lowered(generate: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt `generate(builder, *arguments)` to numba. Arrays come as ArrayIR, tuples as lists."""

    def lower(context: Context, builder: Builder, call: Signature, values: Values) -> Any:
        def unpack(kind: Type, value: ir.Value) -> Any:
            if isinstance(kind, types.BaseTuple):
                return [*map(unpack, kind, cgutils.unpack_tuple(builder, value))]
            return (
                ArrayIR(context, builder, kind, value) if isinstance(kind, types.Array) else value
            )

        return generate(builder, *map(unpack, call.args, values))

    return lower


def intrinsic_for(python: Callable[..., Any]) -> Callable[[Callable[..., Typed]], Any]:
    """Like `intrinsic`, but callable from Python too, where it runs `python`."""

    def register(define: Callable[..., Any]) -> Callable[..., Any]:
        def typer(*given: Type) -> Signature | None:
            return (typed := define(None, *given)) and typed[0]

        def lower(context: Context, builder: Builder, call: Signature, values: Values) -> Any:
            return define(None, *call.args)[1](context, builder, call, values)

        typer.pysig = signature(python)  # type: ignore[attr-defined]
        python.__name__, python.__doc__ = define.__name__, define.__doc__
        type_callable(python)(lambda context: typer)
        lower_builtin(python, types.VarArg(types.Any))(lower)
        return python

    return register
