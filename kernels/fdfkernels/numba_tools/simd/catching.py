"""Catching an error where there is no runtime for `try`, and copying words where LLVM sees it."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.access import I64, Array
from fdfkernels.numba_tools.simd.lowering import Context, Signature, Type, Typed, Typer, Values


@intrinsic
def succeeds(typer: Typer, function: Type, given: Type) -> Typed:
    """Call a function that `jit.fallible` made, with a tuple. False if it raised anything."""
    function.dispatcher.compile(kinds := tuple(given))
    callee = function.dispatcher.overloads[kinds]

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        context.add_linking_libs([callee.library])
        values = cgutils.unpack_tuple(builder, arguments[1])
        status, _ = context.call_internal_no_propagate(
            builder, callee.fndesc, callee.signature, values
        )
        return status.is_ok

    return types.boolean(function, given), generate


@intrinsic(prefer_literal=True)
def copy_words(typer: Typer, target: Type, source: Type, count: Type) -> Typed:
    """target[:count] = source[:count], for a constant count. On the stack it costs nothing: each
    word that is used becomes a register."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        ends = (
            Array(context, builder, *each).data
            for each in zip((target, source), arguments, strict=False)
        )
        cgutils.raw_memmove(builder, *ends, I64(count.literal_value), 8, align=8)

    return types.void(target, source, count), generate
