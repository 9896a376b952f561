"""The inner loops of the designed filters.

Each adds in one order, whatever the lane, so that no result depends on where a block began.
"""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.compiler.simd.access import I64, Array, keep_rolled, spill
from fdfkernels.compiler.simd.lowering import Context, Signature, Type, Typed, Typer, Values
from fdfkernels.compiler.simd.vector import I32, LANES, VectorType, indices, math, repeat

_fma = math("fmuladd")
_WIDTH = 8  # taps at once. Sixteen are slower even with AVX-512: each load straddles cache lines.


@intrinsic(prefer_literal=True)
def convolve(
    typer: Typer, signals: Type, starts: Type, table: Type, rows: Type, blends: Type, taps: Type
) -> Typed:
    """A different short convolution in each lane: the sum over k of signal[start + k] * h[k].

    `signals` is a tuple, and a row of the table holds `taps` taps for each: a constant multiple
    of 8. h lies `blend` of the way from the row at table[row:] to the next. With None for both
    `rows` and `blends`, the lanes take the table's rows in turn.
    """
    if not isinstance(taps, types.IntegerLiteral):
        return None

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        parts = _parts(context, builder, signals, arguments[0], taps.literal_value)
        coefficients = Array(context, builder, table, arguments[2])
        start_of, is_blended = spill(builder, arguments[1]), blends != types.none
        if is_blended:
            row_of, blend_of = spill(builder, arguments[3]), spill(builder, arguments[4])

        def products(lane: int) -> ir.Value:
            start, total = builder.zext(start_of(I32(lane)), I64), None
            row, blend = I64(lane * len(parts) * _WIDTH), None
            if is_blended:
                row = builder.zext(row_of(I32(lane)), I64)
                blend = repeat(builder, blend_of(I32(lane)), _WIDTH)
            for n, (signal, k) in enumerate(parts):
                h = coefficients.load(builder.add(row, I64(n * _WIDTH)), _WIDTH)
                if blend is not None:
                    above = coefficients.load(
                        builder.add(row, I64((n + len(parts)) * _WIDTH)), _WIDTH
                    )
                    h = _fma(builder, blend, builder.fsub(above, h), h)
                total = _added(builder, total, h, signal.load(builder.add(start, I64(k)), _WIDTH))
            return total

        if starts.lanes == 1:
            return _total(builder, products(0))
        if starts.lanes == _WIDTH:
            return _totals(builder, products, 0, 1)
        return _joined(builder, *(_totals(builder, products, first, 1) for first in (0, _WIDTH)))

    result = VectorType(table.dtype, starts.lanes)
    return result(signals, starts, table, rows, blends, taps), generate


@intrinsic(prefer_literal=True)
def slide(typer: Typer, signals: Type, start: Type, row: Type, taps: Type) -> Typed:
    """Along time: what `convolve` gives, bit for bit, for consecutive starts and one row."""
    if not isinstance(taps, types.IntegerLiteral):
        return None

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        parts = _parts(context, builder, signals, arguments[0], taps.literal_value)
        h = Array(context, builder, row, arguments[2])

        def sums(residue: int, step: int) -> list[ir.Value]:
            if step < _WIDTH:
                near, far = sums(residue, 2 * step), sums(residue + step, 2 * step)
                return list(map(builder.fadd, near, far))
            totals = [None, None]
            for n, (signal, k) in enumerate(parts):
                weight = _broadcast(builder, h, I64(n * _WIDTH + residue))
                for half in (0, 1):  # neighbouring parts load the same runs, which LLVM shares
                    at = builder.add(arguments[1], I64(k + residue + half * _WIDTH))
                    totals[half] = _added(builder, totals[half], weight, signal.load(at, _WIDTH))
            return totals

        return _joined(builder, *sums(0, 1))

    return VectorType(row.dtype)(signals, types.intp, row, taps), generate


@intrinsic(prefer_literal=True)
def fold(typer: Typer, signal: Type, start: Type, table: Type, first: Type, pairs: Type) -> Typed:
    """Two vectors of a symmetric filter's output, whose taps up to the middle are table[first:].

    `pairs` is how many those are: a constant multiple of 8. Taps that lie 8 apart are taken
    together, so that each run of the signal is loaded once and serves up to four sums.
    """
    if not isinstance(pairs, types.IntegerLiteral):
        return None
    vector, last = VectorType(signal.dtype), 2 * pairs.literal_value - 1

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        x = Array(context, builder, signal, arguments[0])
        h = Array(context, builder, table, arguments[2])
        zero = ir.VectorType(x.element, _WIDTH)(None)
        outputs = {n: cgutils.alloca_once_value(builder, zero) for n in range(0, 2 * LANES, _WIDTH)}
        with cgutils.for_range(builder, I64(_WIDTH)) as loop:
            older, newer = (op(arguments[1], loop.index) for op in (builder.add, builder.sub))
            tap, sums = builder.add(arguments[3], loop.index), dict.fromkeys(outputs)
            for k in range(0, pairs.literal_value, _WIDTH):
                weight = _broadcast(builder, h, builder.add(tap, I64(k)))
                for n in outputs:
                    ends = builder.add(older, I64(n + k)), builder.add(newer, I64(n + last - k))
                    pair = builder.fadd(*(x.load(end, _WIDTH) for end in ends))
                    sums[n] = _added(builder, sums[n], weight, pair)
            for n, output in outputs.items():
                builder.store(builder.fadd(builder.load(output), sums[n]), output)
            keep_rolled(builder)
        a, b, c, d = map(builder.load, outputs.values())
        vectors = _joined(builder, a, b), _joined(builder, c, d)
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(vector, 2)(signal, types.intp, table, types.intp, pairs), generate


def _parts(
    context: Context, builder: ir.IRBuilder, kind: Type, signals: ir.Value, taps: int
) -> list[tuple[Array, int]]:
    """For each _WIDTH taps of a row, the signal that they weigh and their place in it."""
    values = cgutils.unpack_tuple(builder, signals)
    arrays = [Array(context, builder, *each) for each in zip(kind, values, strict=True)]
    return [(array, k) for array in arrays for k in range(0, taps, _WIDTH)]


def _added(builder: ir.IRBuilder, total: ir.Value | None, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fmul(a, b) if total is None else _fma(builder, a, b, total)


def _broadcast(builder: ir.IRBuilder, array: Array, index: ir.Value) -> ir.Value:
    return repeat(builder, builder.extract_element(array.load(index, 1), I32(0)), _WIDTH)


def _joined(builder: ir.IRBuilder, low: ir.Value, high: ir.Value) -> ir.Value:
    return builder.shuffle_vector(low, high, indices(range(LANES)))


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
