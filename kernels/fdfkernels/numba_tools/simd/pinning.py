"""Keeping LLVM from work that does not pay."""

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.lowering import Context, Signature, Type, Typed, Typer, Values


@intrinsic
def pinned(typer: Typer, x: Type) -> Typed:
    """The number x. Nothing that is computed from it is moved ahead of this place."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        word = ir.IntType(64)
        bits = builder.bitcast(arguments[0], word)
        bits = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [bits], True)
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate


@intrinsic
def keep_small(typer: Typer) -> Typed:
    """No loop of the kernel that calls this is unrolled or copied, so it compiles sooner."""
    return types.void(), lambda context, builder, *_: builder.function.attributes.add("optsize")
