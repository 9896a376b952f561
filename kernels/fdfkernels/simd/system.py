"""Addresses, calls through them, and counters that threads share."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.simd.access import I64


@intrinsic
def pointer(typer: Any, address: Any) -> Any:
    """A pointer, from an address that was kept as an integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(types.intp), generate


@intrinsic
def call_address(typer: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that returns nothing, with a tuple of integers and addresses."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        function = ir.FunctionType(ir.VoidType(), [I64] * len(arguments)).as_pointer()
        builder.call(
            builder.inttoptr(values[0], function), cgutils.unpack_tuple(builder, values[1])
        )

    return types.void(types.intp, types.UniTuple(types.intp, len(arguments))), generate


@intrinsic(prefer_literal=True)
def acquire(typer: Any, record: Any, field: Any) -> Any:
    """Load an int64 field, and see all that its writer stored before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        return builder.load_atomic(_field(builder, record, field, arguments[0]), "acquire", 8)

    return types.int64(record, field), generate


@intrinsic(prefer_literal=True)
def release(typer: Any, record: Any, field: Any, value: Any) -> Any:
    """Store an int64 field, after all that was stored before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(
            arguments[2], _field(builder, record, field, arguments[0]), "release", 8
        )

    return types.void(record, field, types.int64), generate


def _field(builder: Any, record: Any, field: Any, value: ir.Value) -> ir.Value:
    return cgutils.get_record_member(builder, value, record.offset(field.literal_value), I64)
