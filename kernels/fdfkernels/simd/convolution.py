"""The inner loop of a table's filter: a different short convolution in every lane."""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdfkernels.simd.access import I64, Array, spill
from fdfkernels.simd.lowering import Context, Signature, Type, Typed, Typer, Values
from fdfkernels.simd.vector import I32, LANES, VectorType, indices, math, repeat

_fma = math("fmuladd")
_WIDTH = 8  # taps at once. Sixteen are slower even with AVX-512: each load straddles cache lines.


@intrinsic(prefer_literal=True)
def convolve(
    typer: Typer, signal: Type, starts: Type, table: Type, rows: Type, blends: Type, taps: Type
) -> Typed:
    """In each lane, the sum over k < taps of signal[start + k] * h[k].

    h lies `blend` of the way from table[row:] to table[row + taps:]. `taps` is a constant multiple
    of 8. Every lane adds in the same order, so no result depends on the lane it fell in.
    """
    if not isinstance(taps, types.IntegerLiteral):
        return None

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        samples = Array(context, builder, signal, arguments[0])
        coefficients = Array(context, builder, table, arguments[2])
        start_of, row_of, blend_of = (spill(builder, arguments[n]) for n in (1, 3, 4))
        offsets = [I64(k) for k in range(0, taps.literal_value, _WIDTH)]

        def dot(parts: list[ir.Value], row: ir.Value) -> ir.Value:
            total = None
            for x, k in zip(parts, offsets, strict=True):
                h = coefficients.load(builder.add(row, k), _WIDTH)
                total = builder.fmul(h, x) if total is None else _fma(builder, h, x, total)
            return total

        def products(lane: int) -> ir.Value:
            start, row = (builder.zext(of(I32(lane)), I64) for of in (start_of, row_of))
            parts = [samples.load(builder.add(start, k), _WIDTH) for k in offsets]
            below, above = dot(parts, row), dot(parts, builder.add(row, I64(taps.literal_value)))
            blend = repeat(builder, blend_of(I32(lane)), _WIDTH)
            return _fma(builder, blend, builder.fsub(above, below), below)

        if starts.lanes == 1:
            return _total(builder, products(0))
        halves = [_totals(builder, products, first, 1) for first in range(0, LANES, _WIDTH)]
        return builder.shuffle_vector(*halves, indices(range(LANES)))

    result = VectorType(signal.dtype, starts.lanes)
    return result(signal, starts, table, rows, blends, taps), generate


def _totals(
    builder: ir.IRBuilder, products: Callable[[int], ir.Value], lane: int, step: int
) -> ir.Value:
    """Sum _WIDTH vectors, each into a lane of its own, by halves: a transpose that adds."""
    if step == _WIDTH:
        return products(lane)
    a = _totals(builder, products, lane, 2 * step)
    b = _totals(builder, products, lane + step, 2 * step)
    near = indices(_WIDTH + n - step if n & step else n for n in range(_WIDTH))
    far = indices(_WIDTH + n if n & step else n + step for n in range(_WIDTH))
    return builder.fadd(builder.shuffle_vector(a, b, near), builder.shuffle_vector(a, b, far))


def _total(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    """Sum one vector, by the same halves."""
    while (half := vector.type.count // 2) > 0:
        low, high = (indices(range(first, first + half)) for first in (0, half))
        vector = builder.fadd(
            *(builder.shuffle_vector(vector, vector, part) for part in (low, high))
        )
    return vector
