"""Narrow vectors, and shuffles between lanes."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.lowering import Builder, Type, Typed, Typer, lowered
from fdfkernels.numba_tools.simd.vector import LANES, VectorType, indices


@intrinsic(prefer_literal=True)
def narrow(typer: Typer, dtype: Type, lanes: Type) -> Typed:
    """Zeros in a constant number of lanes, for code that needs too many registers at full width."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(dtype.dtype, lanes.literal_value)
    return vector(dtype, lanes), lambda context, *_: context.get_value_type(vector)(None)


@intrinsic
def swapped(typer: Typer, x: Type, distance: Type) -> Typed:
    """Lane i comes from lane i ^ distance. That is a power of two, which LLVM finds constant."""

    def generate(builder: Builder, vector: ir.Value, given: ir.Value) -> ir.Value:
        result = vector
        for bit in (1 << n for n in range(x.lanes.bit_length() - 1)):
            moved = builder.shuffle_vector(vector, vector, indices(i ^ bit for i in range(x.lanes)))
            result = builder.select(
                builder.icmp_signed("==", given, given.type(bit)), moved, result
            )
        return result

    return x(x, types.intp), lowered(generate)


@intrinsic
def unzip(typer: Typer, first: Type, second: Type) -> Typed:
    """Deinterleave two consecutive vectors: their even lanes, and their odd ones."""

    def generate(builder: Builder, a: ir.Value, b: ir.Value) -> ir.Value:
        lanes = (indices(range(parity, 2 * first.lanes, 2)) for parity in (0, 1))
        return cgutils.pack_array(builder, [builder.shuffle_vector(a, b, some) for some in lanes])

    return types.UniTuple(first, 2)(first, first), lowered(generate)


@intrinsic(prefer_literal=True)
def each_repeated(typer: Typer, x: Type, count: Type) -> Typed:
    """A longer vector, which has each lane a constant number of times in a row."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = indices(i for i in range(x.lanes) for _ in range(count.literal_value))
    emit = lowered(lambda builder, v, _: builder.shuffle_vector(v, v, lanes))
    return VectorType(x.dtype, lanes.type.count)(x, count), emit


@intrinsic(prefer_literal=True)
def later(typer: Typer, x: Type, by: Type) -> Typed:
    """Shift each group of LANES lanes up by a constant, and fill with zeros."""
    if not isinstance(by, types.IntegerLiteral):
        return None
    n = by.literal_value
    lanes = indices(i - n if i % LANES >= n else x.lanes for i in range(x.lanes))
    return x(x, by), lowered(lambda builder, v, _: builder.shuffle_vector(v, v.type(None), lanes))
