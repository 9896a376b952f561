"""The vector type, and arithmetic lane by lane.

A number beside a vector takes the vector's type, so a literal never widens float32 to float64.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fdfkernels.jit import inline

LANES = 16
I32 = ir.IntType(32)

Emitter = Callable[..., ir.Value]  # (builder, *operands) -> result


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


# Building blocks, in LLVM's terms.


def indices(values: Iterable[int]) -> ir.Constant:
    listed = list(values)
    return ir.Constant(ir.VectorType(I32, len(listed)), listed)


def repeat(builder: Any, value: ir.Value, lanes: int) -> ir.Value:
    first = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(first, first, indices([0] * lanes))


def suffix(vector: ir.VectorType) -> str:
    """How the names of LLVM's own functions spell a vector type."""
    return f"v{vector.count}{vector.element.intrinsic_name}"


def call(builder: Any, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def math(name: str) -> Emitter:
    """An emitter of one of LLVM's mathematical functions."""
    return lambda builder, x, *rest: call(
        builder, f"llvm.{name}.{suffix(x.type)}", x.type, x, *rest
    )


def _widen(context: Any, builder: Any, value: ir.Value, kind: Any, vector: Vector) -> ir.Value:
    if isinstance(kind, Vector):
        return value
    return repeat(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)


def _common(*kinds: Any) -> Vector | None:
    """The one vector type among operands, if there is exactly one."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _lanewise(on_floats: Emitter, on_integers: Emitter | None = None) -> Callable[..., ir.Value]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(arguments, signature.args, strict=True)
        operands = [_widen(context, builder, value, kind, vector) for value, kind in pairs]
        is_float = isinstance(vector.dtype, types.Float)
        return (on_integers if on_integers and not is_float else on_floats)(builder, *operands)

    return generate


# Operators.


def _operator(function: Any, generate: Any, *, compares: bool = False) -> None:
    def result(left: Any, right: Any) -> Vector | None:
        vector = _common(left, right)
        return Vector(types.boolean, vector.lanes) if vector and compares else vector

    type_callable(function)(lambda context: result)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(generate)


def _comparison(symbol: str) -> Any:
    return _lanewise(
        lambda builder, a, b: builder.fcmp_ordered(symbol, a, b),
        lambda builder, a, b: builder.icmp_signed(symbol, a, b),
    )


_operator(operator.add, _lanewise(ir.IRBuilder.fadd, ir.IRBuilder.add))
_operator(operator.sub, _lanewise(ir.IRBuilder.fsub, ir.IRBuilder.sub))
_operator(operator.mul, _lanewise(ir.IRBuilder.fmul, ir.IRBuilder.mul))
_operator(operator.truediv, _lanewise(ir.IRBuilder.fdiv))
_operator(operator.and_, _lanewise(ir.IRBuilder.and_))
_operator(operator.or_, _lanewise(ir.IRBuilder.or_))
_operator(operator.eq, _comparison("=="), compares=True)
_operator(operator.lt, _comparison("<"), compares=True)
_operator(operator.gt, _comparison(">"), compares=True)

type_callable(abs)(lambda context: lambda x: _common(x))
lower_builtin(abs, Vector)(_lanewise(math("fabs")))


@type_callable(operator.getitem)
def _type_lane(context: Any) -> Any:
    return lambda vector, lane: vector.dtype if isinstance(vector, Vector) else None


@lower_builtin(operator.getitem, Vector, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
    """vector[lane], where a negative lane counts from the end."""
    vector, lane = arguments
    return builder.extract_element(vector, builder.and_(lane, lane.type(vector.type.count - 1)))


# Functions of each lane.


@intrinsic
def fma(typer: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return (vector := _common(a, b, c)) and vector(a, b, c), _lanewise(math("fmuladd"))


@intrinsic
def floor(typer: Any, x: Any) -> Any:
    return x(x), _lanewise(math("floor"))


@intrinsic
def sqrt(typer: Any, x: Any) -> Any:
    return x(x), _lanewise(math("sqrt"))


@intrinsic
def exp(typer: Any, x: Any) -> Any:
    return x(x), _lanewise(math("exp"))


@intrinsic
def select(typer: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `mask` is true, and `no` in the others."""
    vector = _common(yes, no)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        assert vector is not None
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_widen(context, builder, *p, vector) for p in pairs))

    return vector and vector(mask, yes, no), generate


@inline
def minimum(x: Any, limit: Any) -> Any:
    return select(x < limit, x, limit)


@inline
def maximum(x: Any, limit: Any) -> Any:
    return select(x > limit, x, limit)


@inline
def clamp(x: Any, low: Any, high: Any) -> Any:
    """Hold x within low and high. NaN becomes low."""
    return minimum(maximum(x, low), high)


# Making vectors, and reducing them.


@intrinsic
def splat(typer: Any, value: Any, like: Any) -> Any:
    """`value` in every lane: of a full vector of the dtype `like`, or of a vector like `like`."""
    vector = _common(like) or Vector(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        return _widen(context, builder, arguments[0], signature.args[0], vector)

    return vector(value, like), generate


@intrinsic
def single(typer: Any, value: Any) -> Any:
    """A vector of one lane: through it, code for vectors serves a lone sample too."""
    return Vector(value, 1)(value), lambda context, builder, _, args: repeat(builder, args[0], 1)


@intrinsic
def lane_numbers(typer: Any, like: Any) -> Any:
    """0, 1, 2, ... in the type of the vector `like`."""
    return like(like), lambda context, builder, _, args: args[0].type(list(range(like.lanes)))


@intrinsic
def cast(typer: Any, x: Any, dtype: Any) -> Any:
    """Convert between floats, or between floats and signed integers (towards zero)."""
    vector = Vector(dtype.dtype, x.lanes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        if vector == x:
            return arguments[0]
        if isinstance(x.dtype, types.Integer):
            convert = builder.sitofp
        elif isinstance(vector.dtype, types.Integer):
            convert = builder.fptosi
        else:
            convert = builder.fpext if vector.dtype == types.float64 else builder.fptrunc
        return convert(arguments[0], context.get_value_type(vector))

    return vector(x, dtype), generate


def _reduction(name: str) -> Callable[..., ir.Value]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        kind = arguments[0].type
        return call(builder, f"llvm.vector.reduce.{name}.{suffix(kind)}", kind.element, *arguments)

    return generate


@intrinsic
def every(typer: Any, mask: Any) -> Any:
    """Whether all lanes are true."""
    return types.boolean(mask), _reduction("and")


@intrinsic
def least(typer: Any, x: Any) -> Any:
    """The smallest lane of a vector of floats."""
    return x.dtype(x), _reduction("fmin")
