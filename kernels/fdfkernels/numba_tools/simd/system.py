"""Addresses, calls through them, and counters that threads share."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.access import I64
from fdfkernels.numba_tools.simd.lowering import Context, Signature, Type, Typed, Typer, Values


@intrinsic
def pointer(typer: Typer, address: Type) -> Typed:
    """A pointer, from an address that was kept as an integer."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(types.intp), generate


@intrinsic
def call_address(typer: Typer, address: Type, arguments: Type) -> Typed:
    """Call a C function that returns nothing, with a tuple of integers and addresses."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> None:
        function = ir.FunctionType(ir.VoidType(), [I64] * len(arguments)).as_pointer()
        builder.call(
            builder.inttoptr(values[0], function), cgutils.unpack_tuple(builder, values[1])
        )

    return types.void(types.intp, types.UniTuple(types.intp, len(arguments))), generate


@intrinsic(prefer_literal=True)
def acquire(typer: Typer, record: Type, field: Type) -> Typed:
    """Load an int64 field, and see all that its writer stored before it."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.load_atomic(_field(builder, record, field, arguments[0]), "acquire", 8)

    return types.int64(record, field), generate


@intrinsic(prefer_literal=True)
def release(typer: Typer, record: Type, field: Type, value: Type) -> Typed:
    """Store an int64 field, after all that was stored before it."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        builder.store_atomic(
            arguments[2], _field(builder, record, field, arguments[0]), "release", 8
        )

    return types.void(record, field, types.int64), generate


def _field(builder: ir.IRBuilder, record: Type, field: Type, value: ir.Value) -> ir.Value:
    return cgutils.get_record_member(builder, value, record.offset(field.literal_value), I64)
