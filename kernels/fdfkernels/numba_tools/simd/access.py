"""Moving vectors to and from arrays, and seeing flat memory as records and arrays.

With NUMBA_BOUNDSCHECK=1, every load and store here is checked as an index would be.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdfkernels.numba_tools.jit import inline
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
    intrinsic_for,
    lowered,
)
from fdfkernels.numba_tools.simd.vector import I32, LANES, VectorType, indices, repeat, splat
from fdfkernels.numba_tools.vocabulary import Memory, Vector

CACHE_LINE = 64


@intrinsic
def load(typer: Typer, array: Type, index: Type, like: Type) -> Typed:
    """array[index:], in as many lanes as the vector `like` has."""
    emit = lowered(lambda builder, x, start, _: x.load(start, like.lanes))
    return VectorType(array.dtype, like.lanes)(array, types.intp, like), emit


@inline
def load_vector(array: Memory, index: int) -> Vector:
    """array[index : index + LANES]"""
    return load(array, index, splat(0, array.dtype))


@intrinsic
def as_vector(typer: Typer, x: Type) -> Typed:
    """A vector as it is, or the one that an array starts with."""
    if isinstance(x, VectorType):
        return x(x), lowered(lambda builder, vector: vector)
    return VectorType(x.dtype)(x), lowered(lambda builder, array: array.load(I64(0), LANES))


@intrinsic
def store(typer: Typer, array: Type, index: Type, vector: Type) -> Typed:
    """array[index : index + lanes] = vector"""

    def generate(builder: Builder, target: ArrayIR, start: ir.Value, values: ir.Value) -> None:
        builder.store(values, target.pointer(start, vector.lanes), target.itemsize)

    return types.void(array, types.intp, VectorType(array.dtype, vector.lanes)), lowered(generate)


@intrinsic
def gather(typer: Typer, array: Type, places: Type) -> Typed:
    """array[places], for a vector of indices."""
    vector = VectorType(array.dtype, places.lanes)

    def generate(builder: Builder, source: ArrayIR, where: ir.Value) -> ir.Value:
        result = ir.VectorType(source.element, places.lanes)(ir.Undefined)
        for lane in map(I32, range(places.lanes)):
            sample = source.load(builder.extract_element(where, lane), 1)
            result = builder.insert_element(result, builder.extract_element(sample, I32(0)), lane)
        return result

    return vector(array, places), lowered(generate)


@intrinsic
def scatter(typer: Typer, array: Type, places: Type, vector: Type) -> Typed:
    """array[places] = vector"""

    def generate(builder: Builder, target: ArrayIR, *vectors: ir.Value) -> None:
        for lane in map(I32, range(places.lanes)):
            index, sample = (builder.extract_element(each, lane) for each in vectors)
            builder.store(repeat(builder, sample, 1), target.pointer(index, 1), target.itemsize)

    return types.void(array, places, VectorType(array.dtype, places.lanes)), lowered(generate)


class _Column:
    """`count` frames of one channel of a (frames, channels) array with any strides."""

    def __init__(self, audio: ArrayIR, first: ir.Value, count: ir.Value, channel: ir.Value) -> None:
        audio.check(first, count)
        audio.check(channel, I64(1), axis=1)
        self.audio, self.count, self.stride, builder = audio, count, audio.strides[0], audio.builder
        across = audio.skip_bytes(audio.data, builder.mul(channel, audio.strides[1]))
        self.start = audio.skip_bytes(across, builder.mul(first, self.stride))
        self.is_full = builder.icmp_signed("==", self.count, I64(LANES))
        self.is_dense = builder.icmp_signed("==", self.stride, I64(audio.itemsize))
        self.is_stereo = builder.icmp_signed("==", self.stride, I64(2 * audio.itemsize))

    def frame(self, lane: ir.Value) -> ir.Value:
        return self.audio.skip_bytes(self.start, self.audio.builder.mul(lane, self.stride))

    def each_frame(self) -> Iterator[tuple[ir.Value, ir.Value]]:
        """Every lane, with its address. The stride is hidden from LLVM, which would otherwise work
        out all its multiples at the start of every call, and for dense audio too.
        """
        builder = self.audio.builder
        stride = builder.asm(ir.FunctionType(I64, [I64]), "", "=r,0", [self.stride], True)
        for lane in map(I64, range(LANES)):
            yield lane, self.audio.skip_bytes(self.start, builder.mul(lane, stride))


@intrinsic
def load_frames(typer: Typer, audio: Type, first: Type, count: Type, channel: Type) -> Typed:
    """audio[first : first + count, channel]. Spare lanes repeat the last frame."""
    vector = VectorType(audio.dtype)

    def generate(builder: Builder, x: ArrayIR, *where: ir.Value) -> ir.Value:
        column, kind = _Column(x, *where), ir.VectorType(x.element, LANES)
        result = stack_slot(builder, kind)
        with builder.if_else(column.is_full, likely=True) as (full, partial):
            with full, builder.if_else(column.is_dense) as (dense, strided):
                with dense:
                    place = x.as_vector(column.start, LANES)
                    builder.store(builder.load(place, align=x.itemsize), result)
                with strided, builder.if_else(column.is_stereo) as (stereo, other):
                    with stereo:  # two loads that overlap, so as not to pass the last frame
                        ends = [builder.gep(column.start, [I64(k)]) for k in (0, LANES - 1)]
                        a, b = (builder.load(x.as_vector(p, LANES), align=1) for p in ends)
                        even = indices([*range(0, LANES, 2), *range(LANES + 1, 2 * LANES, 2)])
                        builder.store(builder.shuffle_vector(a, b, even), result)
                    with other:
                        lanes = kind(ir.Undefined)
                        for lane, place in column.each_frame():
                            lanes = builder.insert_element(lanes, builder.load(place), lane)
                        builder.store(lanes, result)
            with partial:
                last = builder.sub(column.count, I64(1))
                builder.store(repeat(builder, builder.load(column.frame(last)), LANES), result)
                with _short_loop(builder, last) as lane:
                    number = repeat(builder, builder.trunc(lane, I32), LANES)
                    here = builder.icmp_signed("==", indices(range(LANES)), number)
                    sample = repeat(builder, builder.load(column.frame(lane)), LANES)
                    builder.store(builder.select(here, sample, builder.load(result)), result)
        return builder.load(result)

    return vector(audio, types.intp, types.intp, types.intp), lowered(generate)


@intrinsic
def store_frames(
    typer: Typer, audio: Type, first: Type, count: Type, channel: Type, vector: Type
) -> Typed:
    """audio[first : first + count, channel] = vector[:count]"""

    def generate(builder: Builder, y: ArrayIR, *values: ir.Value) -> None:
        column, lanes = _Column(y, *values[:3]), values[3]
        with builder.if_else(column.is_full, likely=True) as (full, partial):
            with full, builder.if_else(column.is_dense) as (dense, strided):
                with dense:
                    builder.store(lanes, y.as_vector(column.start, LANES), y.itemsize)
                with strided:
                    for lane, place in column.each_frame():
                        builder.store(builder.extract_element(lanes, lane), place)
            with partial:
                lane_of = spill(builder, lanes)
                with _short_loop(builder, column.count) as lane:
                    builder.store(lane_of(lane), column.frame(lane))

    return types.void(audio, types.intp, types.intp, types.intp, VectorType(audio.dtype)), lowered(
        generate
    )


def stack_slot(builder: Builder, kind: ir.Type) -> ir.Value:
    """Room on the stack. numba's own would be zeroed each time that the code passes by."""
    with builder.goto_entry_block():
        slot = builder.alloca(kind)
    slot.align = CACHE_LINE
    return slot


@intrinsic_for(lambda dtype, length: np.empty(length, dtype))
def local_array(typer: Typer, dtype: Type, length: Type) -> Typed:
    """Room for a constant number of elements, until the function that asks for it returns."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    kind = types.Array(dtype.dtype, 1, "C")

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
        element = context.get_data_type(kind.dtype)
        slot = stack_slot(builder, ir.ArrayType(element, length.literal_value))
        data = builder.bitcast(slot, element.as_pointer())
        return _array_at(context, builder, kind, data, [I64(length.literal_value)])

    return kind(dtype, length), generate


def spill(builder: Builder, vector: ir.Value) -> Callable[[ir.Value], ir.Value]:
    """Put a vector on the stack, since loading a lane is cheaper than extracting it."""
    if vector.type.count == 1:
        return lambda lane: builder.extract_element(vector, I32(0))
    slot = stack_slot(builder, vector.type)
    builder.store(vector, slot)
    lanes = builder.bitcast(slot, vector.type.element.as_pointer())
    # An empty instruction that may have touched the slot stops LLVM from undoing this.
    builder.asm(ir.FunctionType(ir.VoidType(), [lanes.type]), "", "r,~{memory}", [lanes], True)
    return lambda lane: builder.load(builder.gep(lanes, [lane]))


@contextmanager
def _short_loop(builder: Builder, count: ir.Value) -> Iterator[ir.Value]:
    """A loop over fewer than LANES lanes, which LLVM is told not to unroll."""
    with cgutils.for_range(builder, count) as loop:
        yield loop.index
        keep_rolled(builder)


def keep_rolled(builder: Builder) -> None:
    """Stop LLVM from unrolling this loop: it never copies a convergent instruction."""
    empty = builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], True)
    empty.attributes.add("convergent")


def _place(
    context: Context, builder: Builder, base: Type, arguments: Values, kind: ir.Type
) -> ir.Value:
    """A pointer of type `kind`, some bytes into an array or past a pointer."""
    start, offset = arguments[:2]
    if isinstance(base, types.Array):
        start = ArrayIR(context, builder, base, start).data
    return builder.bitcast(builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset]), kind)


@intrinsic_for(lambda base, offset, dtype: np.ndarray(1, (np.record, dtype), base, offset)[0])
def record_at(typer: Typer, base: Type, offset: Type, dtype: Type) -> Typed:
    """The record that lies `offset` bytes into `base`, which is an array or a pointer."""

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
        return _place(context, builder, base, arguments, context.get_value_type(dtype.dtype))

    return dtype.dtype(base, types.intp, dtype), generate


@intrinsic_for(lambda base, offset, dtype, shape: np.ndarray(shape, dtype, base, offset))
def view(typer: Typer, base: Type, offset: Type, dtype: Type, shape: Type) -> Typed:
    """The contiguous array that lies `offset` bytes into `base`, an array or a pointer."""
    kind = types.Array(dtype.dtype, len(shape), "C")

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
        pointer = context.get_data_type(kind.dtype).as_pointer()
        data = _place(context, builder, base, arguments, pointer)
        return _array_at(context, builder, kind, data, cgutils.unpack_tuple(builder, arguments[3]))

    return kind(base, types.intp, dtype, types.UniTuple(types.intp, len(shape))), generate


@intrinsic
def frames_at(typer: Typer, audio: Type, dtype: Type, frames: Type, channels: Type) -> Typed:
    """The (frames, channels) array that a record describes: an address and two strides."""
    kind = types.Array(dtype.dtype, 2, "A")

    def generate(context: Context, builder: Builder, _: Signature, arguments: Values) -> ir.Value:
        words = builder.bitcast(arguments[0], I64.as_pointer())
        address, *strides = (builder.load(builder.gep(words, [I64(k)])) for k in range(3))
        data = builder.inttoptr(address, context.get_data_type(kind.dtype).as_pointer())
        return _array_at(context, builder, kind, data, arguments[2:], strides)

    return kind(audio, dtype, types.intp, types.intp), generate


def _array_at(
    context: Context,
    builder: Builder,
    kind: Type,
    data: ir.Value,
    shape: Values,
    strides: Values = (),
) -> ir.Value:
    array = context.make_array(kind)(context, builder)
    dense = [I64(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for extent in reversed(shape[1:]):
        dense.insert(0, builder.mul(dense[0], extent))
    context.populate_array(
        array, data=data, shape=shape, strides=strides or dense, itemsize=dense[-1], meminfo=None
    )
    return array._getvalue()
