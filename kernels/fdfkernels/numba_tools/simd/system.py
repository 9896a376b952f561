"""Intrinsics for addresses, calls, atomic counters, copies and optimisation barriers."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.lowering import (
    I64,
    ArrayIR,
    Builder,
    Context,
    Signature,
    Type,
    Typed,
    Typer,
    Values,
    lowered,
)

_WORD_BYTES = 8


@intrinsic
def pointer(typer: Typer, address: Type) -> Typed:
    """A pointer, from an address that was kept as an integer."""
    emit = lowered(lambda builder, number: builder.inttoptr(number, cgutils.voidptr_t))
    return types.voidptr(types.intp), emit


@intrinsic
def call_address(typer: Typer, address: Type, arguments: Type) -> Typed:
    """Call a C function that returns nothing, with a tuple of integers and addresses."""

    def generate(builder: Builder, number: ir.Value, values: Values) -> None:
        function = ir.FunctionType(ir.VoidType(), [I64] * len(arguments)).as_pointer()
        builder.call(builder.inttoptr(number, function), values)

    return types.void(types.intp, types.UniTuple(types.intp, len(arguments))), lowered(generate)


@intrinsic(prefer_literal=True)
def acquire(typer: Typer, record: Type, field: Type) -> Typed:
    """Load an int64 field, and see all that its writer stored before it."""

    def generate(builder: Builder, data: ir.Value, _: ir.Value) -> ir.Value:
        return builder.load_atomic(_field(builder, record, field, data), "acquire", 8)

    return types.int64(record, field), lowered(generate)


@intrinsic(prefer_literal=True)
def release(typer: Typer, record: Type, field: Type, value: Type) -> Typed:
    """Store an int64 field, after all that was stored before it."""

    def generate(builder: Builder, data: ir.Value, _: ir.Value, number: ir.Value) -> None:
        builder.store_atomic(number, _field(builder, record, field, data), "release", 8)

    return types.void(record, field, types.int64), lowered(generate)


@intrinsic
def succeeds(typer: Typer, function: Type, given: Type) -> Typed:
    """Call a `jit.fallible` function with a tuple. False if it raised: `try` needs the runtime."""
    function.dispatcher.compile(kinds := tuple(given))
    callee = function.dispatcher.overloads[kinds]

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
        context.add_linking_libs([callee.library])
        values = cgutils.unpack_tuple(builder, arguments[1])
        status, _ = context.call_internal_no_propagate(
            builder, callee.fndesc, callee.signature, values
        )
        return status.is_ok

    return types.boolean(function, given), generate


@intrinsic(prefer_literal=True)
def copy_words(typer: Typer, target: Type, source: Type, count: Type) -> Typed:
    """target[:count] = source[:count], for a constant count. Stack words become registers."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(builder: Builder, to: ArrayIR, start: ArrayIR, _: ir.Value) -> None:
        cgutils.raw_memmove(builder, to.data, start.data, I64(count.literal_value), 8, align=8)

    return types.void(target, source, count), lowered(generate)


@intrinsic
def copy_record(typer: Typer, target: Type, source: Type) -> Typed:
    """target = source, for records of aligned 64-bit words.

    numba copies byte by byte, which doubles an effect's code and can tear another thread's store.
    """
    if target != source or target.size % _WORD_BYTES:
        return None
    words = ir.VectorType(ir.IntType(8 * _WORD_BYTES), target.size // _WORD_BYTES).as_pointer()

    def generate(builder: Builder, *records: ir.Value) -> None:
        to, start = (builder.bitcast(record, words) for record in records)
        builder.store(builder.load(start, align=_WORD_BYTES), to, _WORD_BYTES)

    return types.void(target, source), lowered(generate)


@intrinsic
def pinned(typer: Typer, x: Type) -> Typed:
    """x, behind a barrier: nothing that is computed from it is hoisted above this point."""

    def generate(builder: Builder, number: ir.Value) -> ir.Value:
        bits = builder.bitcast(number, I64)
        bits = builder.asm(ir.FunctionType(I64, [I64]), "", "=r,0", [bits], True)
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), lowered(generate)


@intrinsic
def keep_small(typer: Typer) -> Typed:
    """No loop of the kernel that calls this is unrolled or copied, so it compiles sooner."""
    return types.void(), lambda context, builder, *_: builder.function.attributes.add("optsize")


def _field(builder: Builder, record: Type, field: Type, value: ir.Value) -> ir.Value:
    return cgutils.get_record_member(builder, value, record.offset(field.literal_value), I64)
