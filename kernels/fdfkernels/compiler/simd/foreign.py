"""Memory as C has it: a buffer per channel, and records on the stack."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.compiler.simd.access import I64
from fdfkernels.compiler.simd.lowering import Context, Signature, Type, Typed, Typer, Values


@intrinsic
def planar(typer: Typer, left: Type, right: Type, frames: Type, channels: Type) -> Typed:
    """One or two float32 buffers as a (frames, channels) array, wherever each of them lies."""
    kind = types.Array(types.float32, 2, "A")

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        array, itemsize = context.make_array(kind)(context, builder), I64(4)
        first, second = (builder.ptrtoint(buffer, I64) for buffer in arguments[:2])
        context.populate_array(
            array,
            data=builder.inttoptr(first, array.data.type),
            shape=arguments[2:],
            strides=[itemsize, builder.sub(second, first)],
            itemsize=itemsize,
            meminfo=None,
        )
        return array._getvalue()

    return kind(types.voidptr, types.voidptr, types.intp, types.intp), generate


@intrinsic
def local_record(typer: Typer, dtype: Type) -> Typed:
    """A zeroed record, which lasts until the function that asks for it returns."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        words = cgutils.alloca_once(builder, ir.ArrayType(I64, dtype.dtype.size // 8 + 1))
        return builder.bitcast(words, context.get_value_type(dtype.dtype))

    return dtype.dtype(dtype), generate
