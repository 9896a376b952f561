"""The vector type, and arithmetic lane by lane.

A number beside a vector takes the vector's type, so a literal never widens float32 to float64.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd.lowering import Builder, Context, Signature, Steps, Type, intrinsic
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
    def __init__(self, manager: Any, vector: VectorType) -> None:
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


def _widened(builder: Builder, values: list, kinds: tuple, like: Type) -> list:
    """The values, with each number in every lane of a vector of the type `like`."""
    return [
        value
        if isinstance(kind, VectorType)
        else repeat(builder, builder.context.cast(builder, value, kind, like.dtype), like.lanes)
        for value, kind in zip(values, kinds, strict=True)
    ]


def _common(*kinds: Type) -> VectorType | None:
    """The one vector type among operands, if there is exactly one."""
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _lanewise(on_floats: Emitter, on_integers: Emitter | None = None) -> Callable[..., ir.Value]:
    def generate(context: Context, builder: Builder, call: Signature, values: list) -> ir.Value:
        vector = _common(*call.args)
        assert vector is not None
        builder.context = context
        operands = _widened(builder, values, call.args, vector)
        is_float = isinstance(vector.dtype, types.Float)
        return (on_integers if on_integers and not is_float else on_floats)(builder, *operands)

    return generate


# Operators.


def _operator(function: Callable, generate: Emitter, *, compares: bool = False) -> None:
    def result(left: Type, right: Type) -> VectorType | None:
        vector = _common(left, right)
        return VectorType(types.boolean, vector.lanes) if vector and compares else vector

    type_callable(function)(lambda context: result)
    for other in (VectorType, types.Number):
        lower_builtin(function, VectorType, other)(generate)
    lower_builtin(function, types.Number, VectorType)(generate)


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
def _lane(context: Context, builder: Builder, call: Signature, values: list) -> ir.Value:
    """vector[lane], where a negative lane counts from the end."""
    vector, lane = values
    return builder.extract_element(vector, builder.and_(lane, lane.type(vector.type.count - 1)))


# Functions of each lane.


@intrinsic
def fma(a: Type, b: Type, c: Type) -> Steps:
    """a * b + c, in one instruction where the processor has it."""
    if vector := _common(a, b, c):
        builder, *values = yield vector
        return math("fmuladd")(builder, *_widened(builder, values, (a, b, c), vector))


def _of_each_lane(name: str) -> Any:
    def function(x: Type) -> Steps:
        builder, vector = yield x
        return math(name)(builder, vector)

    return intrinsic(function)


floor, sqrt, exp = map(_of_each_lane, ("floor", "sqrt", "exp"))


@intrinsic
def select(mask: Type, yes: Type, no: Type) -> Steps:
    """`yes` in the lanes where `mask` is true, and `no` in the others."""
    if vector := _common(yes, no):
        builder, where, *values = yield vector
        return builder.select(where, *_widened(builder, values, (yes, no), vector))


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
def splat(value: Type, like: Type) -> Steps:
    """`value` in every lane: of a full vector of the dtype `like`, or of a vector like `like`."""
    vector = _common(like) or VectorType(like.dtype)
    builder, number, _ = yield vector
    return _widened(builder, [number], (value,), vector)[0]


@intrinsic
def single(value: Type) -> Steps:
    """A vector of one lane, so that vector code can process a single sample."""
    builder, number = yield VectorType(value, 1)
    return repeat(builder, number, 1)


@intrinsic
def lane_numbers(like: Type) -> Steps:
    """0, 1, 2, ... in the type of the vector `like`."""
    _, vector = yield like
    return vector.type(list(range(like.lanes)))


@intrinsic
def cast(x: Type, dtype: Type) -> Steps:
    """Convert between floats, or between floats and signed integers (towards zero)."""
    vector = VectorType(dtype.dtype, x.lanes)
    builder, value, _ = yield vector
    if vector == x:
        return value
    if isinstance(x.dtype, types.Integer):
        convert = builder.sitofp
    elif isinstance(vector.dtype, types.Integer):
        convert = builder.fptosi
    else:
        convert = builder.fpext if vector.dtype == types.float64 else builder.fptrunc
    return convert(value, builder.context.get_value_type(vector))


def _reduction(of_floats: str, of_others: str) -> Any:
    def reduce(x: Type) -> Steps:
        builder, lanes = yield x.dtype
        name = of_floats if isinstance(x.dtype, types.Float) else of_others
        function = f"llvm.vector.reduce.{name}.{suffix(lanes.type)}"
        return call(builder, function, lanes.type.element, lanes)

    return intrinsic(reduce)


least, greatest = _reduction("fmin", "smin"), _reduction("fmax", "smax")
every = _reduction("and", "and")  # whether all lanes of a mask are true
