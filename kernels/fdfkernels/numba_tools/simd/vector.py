"""The vector type, and arithmetic lane by lane.

A number beside a vector takes the vector's type, so a literal never widens float32 to float64.
"""

import operator
from collections.abc import Callable, Iterable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd.lowering import (
    Builder,
    Context,
    DataModelManager,
    Signature,
    Type,
    Typed,
    Typer,
    Values,
    lowered,
)
from fdfkernels.numba_tools.vocabulary import Operand, Vector

LANES = 16
I32 = ir.IntType(32)

Emitter = Callable[..., ir.Value]  # (builder, *operands) -> result


class VectorType(types.Type):
    def __init__(self, dtype: Type, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"VectorType({dtype}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


# Building blocks, in LLVM's terms.


def indices(values: Iterable[int]) -> ir.Constant:
    listed = list(values)
    return ir.Constant(ir.VectorType(I32, len(listed)), listed)


def repeat(builder: Builder, value: ir.Value, lanes: int) -> ir.Value:
    first = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(first, first, indices([0] * lanes))


def suffix(vector: ir.VectorType) -> str:
    """How the names of LLVM's own functions spell a vector type."""
    return f"v{vector.count}{vector.element.intrinsic_name}"


def call(builder: Builder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def math(name: str) -> Emitter:
    """An emitter of one of LLVM's mathematical functions."""
    return lambda builder, x, *rest: call(
        builder, f"llvm.{name}.{suffix(x.type)}", x.type, x, *rest
    )


def _widen(
    context: Context, builder: Builder, value: ir.Value, kind: Type, vector: VectorType
) -> ir.Value:
    if isinstance(kind, VectorType):
        return value
    return repeat(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)


def _common(*kinds: Type) -> VectorType | None:
    """The one vector type among operands, if there is exactly one."""
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _lanewise(on_floats: Emitter, on_integers: Emitter | None = None) -> Callable[..., ir.Value]:
    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(arguments, signature.args, strict=True)
        operands = [_widen(context, builder, value, kind, vector) for value, kind in pairs]
        is_float = isinstance(vector.dtype, types.Float)
        return (on_integers if on_integers and not is_float else on_floats)(builder, *operands)

    return generate


# Operators.


def _operator(
    function: Callable[..., object], generate: Emitter, *, compares: bool = False
) -> None:
    def result(left: Type, right: Type) -> VectorType | None:
        vector = _common(left, right)
        return VectorType(types.boolean, vector.lanes) if vector and compares else vector

    type_callable(function)(lambda context: result)
    for operands in (
        (VectorType, VectorType),
        (VectorType, types.Number),
        (types.Number, VectorType),
    ):
        lower_builtin(function, *operands)(generate)


def _comparison(symbol: str) -> Callable[..., object]:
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
_operator(operator.ge, _comparison(">="), compares=True)
_operator(operator.gt, _comparison(">"), compares=True)

type_callable(abs)(lambda context: lambda x: _common(x))
lower_builtin(abs, VectorType)(_lanewise(math("fabs")))
type_callable(operator.neg)(lambda context: lambda x: _common(x))
lower_builtin(operator.neg, VectorType)(_lanewise(ir.IRBuilder.fneg, ir.IRBuilder.neg))


@type_callable(operator.getitem)
def _type_lane(context: Context) -> Callable[..., object]:
    return lambda vector, lane: vector.dtype if isinstance(vector, VectorType) else None


@lower_builtin(operator.getitem, VectorType, types.Integer)
@lowered
def _lane(builder: Builder, vector: ir.Value, lane: ir.Value) -> ir.Value:
    """vector[lane], where a negative lane counts from the end."""
    return builder.extract_element(vector, builder.and_(lane, lane.type(vector.type.count - 1)))


# Functions of each lane.


@intrinsic
def fma(typer: Typer, a: Type, b: Type, c: Type) -> Typed:
    """a * b + c, in one instruction where the processor has it."""
    return (vector := _common(a, b, c)) and vector(a, b, c), _lanewise(math("fmuladd"))


@intrinsic
def floor(typer: Typer, x: Type) -> Typed:
    return x(x), _lanewise(math("floor"))


@intrinsic
def sqrt(typer: Typer, x: Type) -> Typed:
    return x(x), _lanewise(math("sqrt"))


@intrinsic
def exp(typer: Typer, x: Type) -> Typed:
    return x(x), _lanewise(math("exp"))


@intrinsic
def select(typer: Typer, mask: Type, yes: Type, no: Type) -> Typed:
    """`yes` in the lanes where `mask` is true, and `no` in the others."""
    vector = _common(yes, no)

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        assert vector is not None
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_widen(context, builder, *p, vector) for p in pairs))

    return vector and vector(mask, yes, no), generate


@inline
def minimum(x: Vector, limit: Operand) -> Vector:
    return select(x < limit, x, limit)


@inline
def maximum(x: Vector, limit: Operand) -> Vector:
    return select(x > limit, x, limit)


@inline
def clamp(x: Vector, low: Operand, high: Operand) -> Vector:
    """Hold x within low and high. NaN becomes low."""
    return minimum(maximum(x, low), high)


# Making vectors, and reducing them.


@intrinsic
def splat(typer: Typer, value: Type, like: Type) -> Typed:
    """`value` in every lane: of a full vector of the dtype `like`, or of a vector like `like`."""
    vector = _common(like) or VectorType(like.dtype)

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return _widen(context, builder, arguments[0], signature.args[0], vector)

    return vector(value, like), generate


@intrinsic
def single(typer: Typer, value: Type) -> Typed:
    """A vector of one lane, so that vector code can process a single sample."""
    return VectorType(value, 1)(value), lowered(lambda builder, x: repeat(builder, x, 1))


@intrinsic
def lane_count(typer: Typer, vector: Type) -> Typed:
    return types.intp(vector), lambda context, *_: context.get_constant(types.intp, vector.lanes)


@intrinsic
def lane_numbers(typer: Typer, like: Type) -> Typed:
    """0, 1, 2, ... in the type of the vector `like`."""
    return like(like), lowered(lambda builder, x: x.type(list(range(like.lanes))))


@intrinsic
def cast(typer: Typer, x: Type, dtype: Type) -> Typed:
    """Convert between floats, or between floats and signed integers (towards zero)."""
    vector = VectorType(dtype.dtype, x.lanes)

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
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
    def generate(builder: Builder, x: ir.Value) -> ir.Value:
        return call(builder, f"llvm.vector.reduce.{name}.{suffix(x.type)}", x.type.element, x)

    return lowered(generate)


@intrinsic
def every(typer: Typer, mask: Type) -> Typed:
    """Whether all lanes are true."""
    return types.boolean(mask), _reduction("and")


@intrinsic
def least(typer: Typer, x: Type) -> Typed:
    return x.dtype(x), _reduction("fmin" if isinstance(x.dtype, types.Float) else "smin")


@intrinsic
def greatest(typer: Typer, x: Type) -> Typed:
    return x.dtype(x), _reduction("fmax" if isinstance(x.dtype, types.Float) else "smax")
