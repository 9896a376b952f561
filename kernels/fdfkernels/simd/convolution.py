"""The inner loop of a table's filter: a different short convolution in every lane."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdfkernels.simd.access import I64, Array, spill
from fdfkernels.simd.vector import I32, LANES, Vector, indices, math, repeat

_fma = math("fmuladd")


@intrinsic(prefer_literal=True)
def convolve(
    typer: Any, signal: Any, starts: Any, table: Any, rows: Any, blends: Any, taps: Any
) -> Any:
    """In each lane, the sum over k < taps of signal[start + k] * h[k].

    h lies `blend` of the way from table[row:] to table[row + taps:]. `taps` is a constant power
    of two. Every lane adds in the same order, so no result depends on the lane it fell in.
    """
    if not isinstance(taps, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
        width = min(taps.literal_value, _register_lanes(context))
        samples = Array(context, builder, signal, arguments[0])
        coefficients = Array(context, builder, table, arguments[2])
        start_of, row_of, blend_of = (spill(builder, arguments[n]) for n in (1, 3, 4))
        offsets = [I64(k) for k in range(0, taps.literal_value, width)]

        def dot(parts: list[ir.Value], row: ir.Value) -> ir.Value:
            total = None
            for x, k in zip(parts, offsets, strict=True):
                h = coefficients.load(builder.add(row, k), width)
                total = builder.fmul(h, x) if total is None else _fma(builder, h, x, total)
            return total

        def products(lane: int) -> ir.Value:
            start, row = (builder.zext(of(I32(lane)), I64) for of in (start_of, row_of))
            parts = [samples.load(builder.add(start, k), width) for k in offsets]
            below, above = dot(parts, row), dot(parts, builder.add(row, I64(taps.literal_value)))
            blend = repeat(builder, blend_of(I32(lane)), width)
            return _fma(builder, blend, builder.fsub(above, below), below)

        if starts.lanes == 1:
            return _total(builder, products(0))
        parts = [_totals(builder, products, first, 1, width) for first in range(0, LANES, width)]
        return (
            parts[0] if len(parts) == 1 else builder.shuffle_vector(*parts, indices(range(LANES)))
        )

    result = Vector(signal.dtype, starts.lanes)
    return result(signal, starts, table, rows, blends, taps), generate


def _register_lanes(context: Any) -> int:
    """How many float32 to work on at once: 16 with AVX-512, and else 8."""
    _, _, features = context.codegen().magic_tuple()
    return LANES if "+avx512f" in features else LANES // 2


def _totals(builder: Any, products: Any, lane: int, step: int, width: int) -> ir.Value:
    """Sum `width` vectors, each into a lane of its own, by halves: a transpose that adds."""
    if step == width:
        return products(lane)
    a = _totals(builder, products, lane, 2 * step, width)
    b = _totals(builder, products, lane + step, 2 * step, width)
    near = indices(width + n - step if n & step else n for n in range(width))
    far = indices(width + n if n & step else n + step for n in range(width))
    return builder.fadd(builder.shuffle_vector(a, b, near), builder.shuffle_vector(a, b, far))


def _total(builder: Any, vector: ir.Value) -> ir.Value:
    """Sum one vector, by the same halves."""
    while (half := vector.type.count // 2) > 0:
        low, high = (indices(range(first, first + half)) for first in (0, half))
        vector = builder.fadd(
            *(builder.shuffle_vector(vector, vector, part) for part in (low, high))
        )
    return vector
