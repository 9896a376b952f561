"""Vectors of fewer lanes, and moving numbers from lane to lane."""

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.lowering import Context, Signature, Type, Typed, Typer, Values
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

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        vector, given = result, _ = arguments
        for bit in (1 << n for n in range(x.lanes.bit_length() - 1)):
            moved = builder.shuffle_vector(vector, vector, indices(i ^ bit for i in range(x.lanes)))
            result = builder.select(
                builder.icmp_signed("==", given, given.type(bit)), moved, result
            )
        return result

    return x(x, types.intp), generate


@intrinsic
def unzip(typer: Typer, first: Type, second: Type) -> Typed:
    """The even lanes of two vectors in a row, and the odd ones."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        lanes = (indices(range(parity, 2 * first.lanes, 2)) for parity in (0, 1))
        parts = [builder.shuffle_vector(*arguments, some) for some in lanes]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(first, 2)(first, first), generate


@intrinsic(prefer_literal=True)
def each_repeated(typer: Typer, x: Type, count: Type) -> Typed:
    """A longer vector, which has each lane a constant number of times in a row."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = indices(i for i in range(x.lanes) for _ in range(count.literal_value))
    return VectorType(x.dtype, lanes.type.count)(
        x, count
    ), lambda context, builder, _, args: builder.shuffle_vector(args[0], args[0], lanes)


@intrinsic(prefer_literal=True)
def later(typer: Typer, x: Type, by: Type) -> Typed:
    """Each run of LANES lanes moves up by a constant, and zeros come in."""
    if not isinstance(by, types.IntegerLiteral):
        return None
    n = by.literal_value
    lanes = indices(i - n if i % LANES >= n else x.lanes for i in range(x.lanes))
    return x(x, by), lambda context, builder, _, args: builder.shuffle_vector(
        args[0], args[0].type(None), lanes
    )
