"""Copying a whole record.

numba's own assignment is a load and a store for each byte. Those would be half of an effect's
code, and they do not promise that a control which another thread stores is read whole.
"""

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdfkernels.numba_tools.simd.lowering import Context, Signature, Type, Typed, Typer, Values

_WORD_BYTES = 8


@intrinsic
def copy_record(typer: Typer, target: Type, source: Type) -> Typed:
    """target = source, for records of whole, aligned words. No word is split."""
    if target != source or target.size % _WORD_BYTES:
        return None
    words = ir.VectorType(ir.IntType(8 * _WORD_BYTES), target.size // _WORD_BYTES).as_pointer()

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        to, start = (builder.bitcast(record, words) for record in arguments)
        builder.store(builder.load(start, align=_WORD_BYTES), to, _WORD_BYTES)

    return types.void(target, source), generate
