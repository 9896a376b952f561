"""numba's types for a class and its parts."""

import difflib
from collections.abc import Callable
from inspect import signature
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import (
    intrinsic,
    models,
    overload_attribute,
    overload_method,
    register_jitable,
    register_model,
)

from fdfkernels.compiler.classes.mistakes import AuthorsCompiler
from fdfkernels.compiler.classes.snapshot import Snapshot
from fdfkernels.numba_tools.jit import OPTIONS, store
from fdfkernels.numba_tools.simd.lowering import (
    I64,
    ArrayIR,
    Context,
    Signature,
    Type,
    Typed,
    Typer,
    Values,
)

_OPTIONS = OPTIONS | {"boundscheck": True, "forceinline": True, "no_cfunc_wrapper": True}
_OPTIONS |= {"pipeline_class": AuthorsCompiler}
_registered: dict[str, Type] = {}


class Shape(NamedTuple):
    """A class as the compiler needs it. Every number in `dtype` is one word of eight bytes."""

    name: str
    dtype: np.dtype
    parts: "dict[str, Shape]"  # of the fields that are a part or an array of them
    methods: dict[str, Any]  # functions and properties
    fixed: frozenset[str]  # the fields that its methods may not set


class PartType(types.Record):
    """Each class has a subclass of this, since that is what numba attaches methods to."""

    shape: Shape

    def __init__(self, fields: list[Any], size: int) -> None:
        super().__init__(fields, size, True)
        # numba tells types apart by name, iterators over them included, and names a record after
        # its fields. Classes with the same fields would then run each other's methods.
        self.name = type(self).__name__

    def can_convert_to(self, context: Any, other: Type) -> None:
        """Never. numba would let it pass for any record that has its first fields."""

    def typeof(self, key: str) -> Type:
        if key in self.fields:
            return super().typeof(key)
        known = [name for name in (*self.fields, *self.shape.methods) if name[0] != "_"]
        if key == "__call__":
            methods = ", ".join(n for n in self.shape.methods if n in known and "response" not in n)
            raise AuthorsCompiler.refusal(f"call a method of the {self.shape.name}: {methods}")
        near = difflib.get_close_matches(key, known, n=1)
        hint = f"did you mean {near[0]!r}?" if near else f"declare it, as {key} = parts.State(0.0)"
        raise AuthorsCompiler.refusal(f"{self.shape.name} has no {key!r}: {hint}")


class Layout:
    """Stands for a compiled class where a kernel would name a dtype, as in `record_at`."""

    def __init__(self, shape: Shape, snapshot: Snapshot, cleared: tuple[int, ...] = ()) -> None:
        """`cleared` are the words that `clear_marked` sets to zero."""
        self.shape, self._snapshot, self._cleared = shape, snapshot, cleared
        self._note(shape)
        self.key = store.key(snapshot.facts, cleared)

    def register(self) -> None:
        """Tell numba of the class, unless it has been told of the same."""
        if self.key not in _registered:
            _registered[self.key] = types.DType(self._new_type())
        self._numba_type_ = _registered[self.key]

    def _new_type(self) -> Type:
        for copy in self._snapshot.copies.values():
            copy.__qualname__ += f"_{self.key}"  # so that kernels from the store share no symbol
            register_jitable(**_OPTIONS)(copy)
        kind = self._type(self.shape)
        kind.cleared = self._cleared
        return kind

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self.key == other.key

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (self.key,)

    def _note(self, shape: Shape) -> None:
        self._snapshot.facts += [
            shape.name,
            str(shape.dtype),
            [*shape.methods],
            sorted(shape.fixed),
        ]
        for method in shape.methods.values():
            self._snapshot.of(getattr(method, "fget", method))
        for part in shape.parts.values():
            self._note(part)

    def _type(self, shape: Shape, made: list[Any] | None = None) -> Any:
        """`made` has the types so far, so that parts which are alike are compiled once."""
        made = [] if made is None else made
        if same := [kind for kind in made if kind.shape == shape]:
            return same[0]
        fields = []
        for name, (dtype, offset, *_) in (shape.dtype.fields or {}).items():
            kind = from_dtype(dtype)
            if name in shape.parts:
                kind = self._type(shape.parts[name], made)
                kind = types.NestedArray(kind, dtype.shape) if dtype.shape else kind
            fields.append((name, {"type": kind, "offset": offset}))
        own: Any = type(f"{shape.name}_{self.key}_{len(made)}", (PartType,), {"shape": shape})
        register_model(own)(models.RecordModel)
        for name, method in shape.methods.items():
            attach = overload_attribute if isinstance(method, property) else overload_method
            copy = self._snapshot.copies[getattr(method, "fget", method)]
            attach(own, name, jit_options=_OPTIONS, strict=False)(_giving(copy))
        made.append(kind := own(fields, shape.dtype.itemsize))
        return kind


def _giving(function: FunctionType) -> Callable[..., FunctionType]:
    def typer(*arguments: Type, **keywords: Type) -> FunctionType:
        return function

    typer.__name__ = function.__name__
    typer.__signature__ = signature(function)  # type: ignore[attr-defined]
    return typer


@intrinsic
def clear_marked(typer: Typer, words: Type, layout: Type) -> Typed:
    """Zero some words, at places that LLVM can see, so that they may stay in registers."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        data = ArrayIR(context, builder, words, arguments[0]).data
        for word in layout.dtype.cleared:
            builder.store(I64(0), builder.gep(data, [I64(word)]))

    return types.void(words, layout), generate
