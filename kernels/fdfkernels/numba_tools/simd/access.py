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
    Context,
    Signature,
    Type,
    Typed,
    Typer,
    Values,
    intrinsic_for,
)
from fdfkernels.numba_tools.simd.vector import I32, LANES, VectorType, indices, repeat, splat
from fdfkernels.numba_tools.vocabulary import Memory, Vector

I64 = ir.IntType(64)
CACHE_LINE = 64


class Array:
    """A numba array while code is being generated for it."""

    def __init__(
        self, context: Context, builder: ir.IRBuilder, kind: Type, value: ir.Value
    ) -> None:
        self.context, self.builder = context, builder
        fields = context.make_array(kind)(context, builder, value)
        self.data = fields.data
        self.shape = cgutils.unpack_tuple(builder, fields.shape)
        self.strides = cgutils.unpack_tuple(builder, fields.strides)
        self.element = context.get_data_type(kind.dtype)
        self.itemsize = context.get_abi_sizeof(self.element)

    def check(self, first: ir.Value, count: ir.Value, axis: int = 0) -> None:
        if self.context.enable_boundscheck:
            for index in (first, self.builder.add(first, self.builder.sub(count, I64(1)))):
                # An unsigned comparison catches negative indices too.
                outside = self.builder.icmp_unsigned(">=", index, self.shape[axis])
                with cgutils.if_unlikely(self.builder, outside):
                    message = ("vector access is out of bounds",)
                    self.context.call_conv.return_user_exc(self.builder, IndexError, message)

    def pointer(self, index: ir.Value, lanes: int) -> ir.Value:
        """The place of `lanes` elements from `index` on, in a contiguous array."""
        index = self.builder.sext(index, I64)
        self.check(index, I64(lanes))
        return self.as_vector(self.builder.gep(self.data, [index]), lanes)

    def as_vector(self, pointer: ir.Value, lanes: int) -> ir.Value:
        return self.builder.bitcast(pointer, ir.VectorType(self.element, lanes).as_pointer())

    def load(self, index: ir.Value, lanes: int) -> ir.Value:
        return self.builder.load(self.pointer(index, lanes), align=self.itemsize)

    def skip_bytes(self, pointer: ir.Value, count: ir.Value) -> ir.Value:
        place = self.builder.gep(self.builder.bitcast(pointer, cgutils.voidptr_t), [count])
        return self.builder.bitcast(place, pointer.type)


@intrinsic
def load(typer: Typer, array: Type, index: Type, like: Type) -> Typed:
    """array[index:], in as many lanes as the vector `like` has."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return Array(context, builder, array, arguments[0]).load(arguments[1], like.lanes)

    return VectorType(array.dtype, like.lanes)(array, types.intp, like), generate


@inline
def load_vector(array: Memory, index: int) -> Vector:
    """array[index : index + LANES]"""
    return load(array, index, splat(0, array.dtype))


@intrinsic
def as_vector(typer: Typer, x: Type) -> Typed:
    """A vector as it is, or the one that an array starts with."""
    if isinstance(x, VectorType):
        return x(x), lambda context, builder, _, arguments: arguments[0]
    return VectorType(x.dtype)(x), lambda context, builder, _, arguments: Array(
        context, builder, x, arguments[0]
    ).load(I64(0), LANES)


@intrinsic
def store(typer: Typer, array: Type, index: Type, vector: Type) -> Typed:
    """array[index : index + lanes] = vector"""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        target = Array(context, builder, array, arguments[0])
        builder.store(arguments[2], target.pointer(arguments[1], vector.lanes), target.itemsize)

    return types.void(array, types.intp, VectorType(array.dtype, vector.lanes)), generate


@intrinsic
def gather(typer: Typer, array: Type, places: Type) -> Typed:
    """array[places], for a vector of indices."""
    vector = VectorType(array.dtype, places.lanes)

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        source = Array(context, builder, array, arguments[0])
        result = context.get_value_type(vector)(ir.Undefined)
        for lane in map(I32, range(places.lanes)):
            sample = source.load(builder.extract_element(arguments[1], lane), 1)
            result = builder.insert_element(result, builder.extract_element(sample, I32(0)), lane)
        return result

    return vector(array, places), generate


@intrinsic
def scatter(typer: Typer, array: Type, places: Type, vector: Type) -> Typed:
    """array[places] = vector"""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        target = Array(context, builder, array, arguments[0])
        for lane in map(I32, range(places.lanes)):
            index, sample = (builder.extract_element(each, lane) for each in arguments[1:])
            builder.store(repeat(builder, sample, 1), target.pointer(index, 1), target.itemsize)

    return types.void(array, places, VectorType(array.dtype, places.lanes)), generate


class _Column(Array):
    """`count` frames of one channel of a (frames, channels) array with any strides."""

    def __init__(
        self, context: Context, builder: ir.IRBuilder, kind: Type, arguments: Values
    ) -> None:
        super().__init__(context, builder, kind, arguments[0])
        first, self.count, channel = arguments[1:4]
        self.check(first, self.count)
        self.check(channel, I64(1), axis=1)
        across = builder.mul(channel, self.strides[1])
        self.start = self.skip_bytes(self.skip_bytes(self.data, across), self.bytes_in(first))
        self.is_full = builder.icmp_signed("==", self.count, I64(LANES))
        self.is_dense = builder.icmp_signed("==", self.strides[0], I64(self.itemsize))
        self.is_stereo = builder.icmp_signed("==", self.strides[0], I64(2 * self.itemsize))

    def bytes_in(self, frames: ir.Value) -> ir.Value:
        return self.builder.mul(frames, self.strides[0])

    def frame(self, lane: ir.Value) -> ir.Value:
        return self.skip_bytes(self.start, self.bytes_in(lane))

    def each_frame(self) -> Iterator[tuple[ir.Value, ir.Value]]:
        """Every lane, with its place. The stride is hidden from LLVM, which would otherwise work
        out all its multiples at the start of every call, and for dense audio too.
        """
        stride = self.builder.asm(ir.FunctionType(I64, [I64]), "", "=r,0", self.strides[:1], True)
        for lane in map(I64, range(LANES)):
            yield lane, self.skip_bytes(self.start, self.builder.mul(lane, stride))


@intrinsic
def load_frames(typer: Typer, audio: Type, first: Type, count: Type, channel: Type) -> Typed:
    """audio[first : first + count, channel]. Spare lanes repeat the last frame."""
    vector = VectorType(audio.dtype)

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        column = _Column(context, builder, audio, arguments)
        kind = context.get_value_type(vector)
        result = stack_slot(builder, kind)
        with builder.if_else(column.is_full, likely=True) as (full, partial):
            with full, builder.if_else(column.is_dense) as (dense, strided):
                with dense:
                    place = column.as_vector(column.start, LANES)
                    builder.store(builder.load(place, align=column.itemsize), result)
                with strided, builder.if_else(column.is_stereo) as (stereo, other):
                    with stereo:  # two loads that overlap, so as not to pass the last frame
                        ends = [builder.gep(column.start, [I64(k)]) for k in (0, LANES - 1)]
                        a, b = (builder.load(column.as_vector(p, LANES), align=1) for p in ends)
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

    return vector(audio, types.intp, types.intp, types.intp), generate


@intrinsic
def store_frames(
    typer: Typer, audio: Type, first: Type, count: Type, channel: Type, vector: Type
) -> Typed:
    """audio[first : first + count, channel] = vector[:count]"""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        column, lanes = _Column(context, builder, audio, arguments), arguments[4]
        with builder.if_else(column.is_full, likely=True) as (full, partial):
            with full, builder.if_else(column.is_dense) as (dense, strided):
                with dense:
                    builder.store(lanes, column.as_vector(column.start, LANES), column.itemsize)
                with strided:
                    for lane, place in column.each_frame():
                        builder.store(builder.extract_element(lanes, lane), place)
            with partial:
                lane_of = spill(builder, lanes)
                with _short_loop(builder, column.count) as lane:
                    builder.store(lane_of(lane), column.frame(lane))

    return types.void(audio, types.intp, types.intp, types.intp, VectorType(audio.dtype)), generate


def stack_slot(builder: ir.IRBuilder, kind: ir.Type) -> ir.Value:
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

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        element = context.get_data_type(kind.dtype)
        slot = stack_slot(builder, ir.ArrayType(element, length.literal_value))
        data = builder.bitcast(slot, element.as_pointer())
        return _array_at(context, builder, kind, data, [I64(length.literal_value)])

    return kind(dtype, length), generate


def spill(builder: ir.IRBuilder, vector: ir.Value) -> Callable[[ir.Value], ir.Value]:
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
def _short_loop(builder: ir.IRBuilder, count: ir.Value) -> Iterator[ir.Value]:
    """A loop over fewer than LANES lanes, which LLVM is told not to unroll."""
    with cgutils.for_range(builder, count) as loop:
        yield loop.index
        keep_rolled(builder)


def keep_rolled(builder: ir.IRBuilder) -> None:
    """Stop LLVM from unrolling this loop: it never copies a convergent instruction."""
    empty = builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], True)
    empty.attributes.add("convergent")


def _place(
    context: Context, builder: ir.IRBuilder, base: Type, arguments: Values, kind: ir.Type
) -> ir.Value:
    """A pointer of type `kind`, some bytes into an array or past a pointer."""
    start, offset = arguments[:2]
    if isinstance(base, types.Array):
        start = Array(context, builder, base, start).data
    return builder.bitcast(builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset]), kind)


@intrinsic_for(lambda base, offset, dtype: np.ndarray(1, (np.record, dtype), base, offset)[0])
def record_at(typer: Typer, base: Type, offset: Type, dtype: Type) -> Typed:
    """The record that lies `offset` bytes into `base`, which is an array or a pointer."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return _place(context, builder, base, arguments, context.get_value_type(dtype.dtype))

    return dtype.dtype(base, types.intp, dtype), generate


@intrinsic_for(lambda base, offset, dtype, shape: np.ndarray(shape, dtype, base, offset))
def view(typer: Typer, base: Type, offset: Type, dtype: Type, shape: Type) -> Typed:
    """The contiguous array that lies `offset` bytes into `base`, an array or a pointer."""
    kind = types.Array(dtype.dtype, len(shape), "C")

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        pointer = context.get_data_type(kind.dtype).as_pointer()
        data = _place(context, builder, base, arguments, pointer)
        return _array_at(context, builder, kind, data, cgutils.unpack_tuple(builder, arguments[3]))

    return kind(base, types.intp, dtype, types.UniTuple(types.intp, len(shape))), generate


@intrinsic
def frames_at(typer: Typer, audio: Type, dtype: Type, frames: Type, channels: Type) -> Typed:
    """The (frames, channels) array that a record describes: an address and two strides."""
    kind = types.Array(dtype.dtype, 2, "A")

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        words = builder.bitcast(arguments[0], I64.as_pointer())
        address, *strides = (builder.load(builder.gep(words, [I64(k)])) for k in range(3))
        data = builder.inttoptr(address, context.get_data_type(kind.dtype).as_pointer())
        return _array_at(context, builder, kind, data, arguments[2:], strides)

    return kind(audio, dtype, types.intp, types.intp), generate


def _array_at(
    context: Context,
    builder: ir.IRBuilder,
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
