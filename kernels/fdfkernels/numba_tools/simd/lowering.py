"""Tools for writing intrinsics: functions that are typed first, and then generate LLVM code."""

from collections.abc import Callable, Generator, Sequence
from functools import wraps
from inspect import Parameter, signature
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending
from numba.core import base, cgutils, types, typing

Typer: TypeAlias = typing.Context
Type: TypeAlias = types.Type
Constant: TypeAlias = types.Literal  # an argument that must be known while compiling
Signature: TypeAlias = typing.Signature
Typed: TypeAlias = tuple[Signature, Callable[..., object]] | None  # None refuses the arguments

Context: TypeAlias = base.BaseContext
Values: TypeAlias = Sequence[ir.Value]
Builder: TypeAlias = ir.IRBuilder
Steps: TypeAlias = Generator[Type | Signature, Any, Any]  # of an `intrinsic`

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


def intrinsic(steps: Callable[..., Steps]) -> Any:
    """Make an intrinsic of a generator that takes the types of its arguments.

    It yields its result's type, or a whole signature, and typing ends there. An argument that is
    annotated as `int` is cast to one. To generate code it is run again, and is sent the builder,
    with numba's `context` on it, and the arguments' values: arrays as ArrayIR, tuples as lists.
    """
    has_constants = Constant in steps.__annotations__.values()
    return extending.intrinsic(prefer_literal=has_constants)(_definition(steps))


def intrinsic_for(python: Callable[..., Any]) -> Callable[[Callable[..., Steps]], Any]:
    """Like `intrinsic`, but callable from Python too, where it runs `python`."""

    def register(steps: Callable[..., Steps]) -> Callable[..., Any]:
        define = _definition(steps)

        def typer(*given: Type) -> Signature | None:
            return (typed := define(None, *given)) and typed[0]

        def lower(context: Context, builder: Builder, call: Signature, values: Values) -> Any:
            return define(None, *call.args)[1](context, builder, call, values)

        typer.pysig = signature(python)  # type: ignore[attr-defined]
        python.__name__, python.__doc__ = steps.__name__, steps.__doc__
        extending.type_callable(python)(lambda context: typer)
        extending.lower_builtin(python, types.VarArg(types.Any))(lower)
        return python

    return register


def _definition(steps: Callable[..., Steps]) -> Callable[..., Any]:
    """An intrinsic in numba's form: a function that returns a signature and a code generator."""
    declared = signature(steps)
    parameters = [*declared.parameters.values()]

    @wraps(steps)
    def define(typer: Typer, *given: Type) -> Typed:
        pairs = [(p.annotation, kind) for p, kind in zip(parameters, given, strict=True)]
        if any(wanted is Constant and not isinstance(t, types.Literal) for wanted, t in pairs):
            return None

        def lower(context: Context, builder: Builder, call: Signature, values: Values) -> Any:
            def unpack(kind: Type, value: ir.Value) -> Any:
                if isinstance(kind, types.BaseTuple):
                    return [*map(unpack, kind, cgutils.unpack_tuple(builder, value))]
                is_array = isinstance(kind, types.Array)
                return ArrayIR(context, builder, kind, value) if is_array else value

            builder.context = context
            next(running := steps(*given))
            try:
                running.send((builder, *map(unpack, call.args, values)))
            except StopIteration as end:
                return end.value

        if isinstance(call := next(steps(*given), None), types.Type):
            call = call(*(types.intp if wanted is int else kind for wanted, kind in pairs))
        return call and (call, lower)

    with_typer = [Parameter("typer", Parameter.POSITIONAL_OR_KEYWORD), *parameters]
    define.__signature__ = declared.replace(parameters=with_typer)  # type: ignore[attr-defined]
    return define
