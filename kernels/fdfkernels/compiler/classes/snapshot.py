"""Functions as they stand now, with the helpers and the constants that they name.

numba reads a function's globals once, and never notices a change. So it is given copies, and these
are known by the facts that they were made from: after any edit there is a new kernel.
"""

import dis
import sys
from collections.abc import Iterator
from contextlib import suppress
from inspect import isclass, iscode, isfunction, ismodule
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_KNOWN_TO_NUMBA = {"numpy", "numba", "fdfkernels", *sys.stdlib_module_names}


class Snapshot:
    """`native` takes the place of any global that says `stands_for_native_code`."""

    def __init__(self, native: ModuleType) -> None:
        self.facts: list[object] = [native.__name__]
        self.copies: dict[FunctionType, FunctionType] = {}
        self._native = native

    def of(self, function: FunctionType) -> FunctionType:
        if function in self.copies:
            self.facts.append([*self.copies].index(function))
            return self.copies[function]
        code, space = function.__code__, {"__name__": __name__}  # which any process can import
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = self.copies[function] = FunctionType(code, space, None, function.__defaults__, cells)
        self.facts += [*map(_substance, _nested(code)), repr(function.__defaults__)]
        steps = [step for each in _nested(code) for step in dis.get_instructions(each)]
        names = sorted({name for each in _nested(code) for name in each.co_names})
        for name in sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"}):
            if name in function.__globals__:
                space[name] = self._frozen(function.__globals__[name], names)
        for cell, given in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is empty
                cell.cell_contents = self._frozen(given.cell_contents, names)
        return copy

    def _frozen(self, value: Any, names: list[str], within: tuple[Any, ...] = ()) -> Any:
        """`names` are the attributes that may be asked of it."""
        if getattr(value, "stands_for_native_code", None) is True:
            return self._native
        value = getattr(value, "py_func", value)  # one that numba.njit has wrapped
        if isinstance(value, list | np.ndarray):
            with suppress(ValueError, TypeError):
                if (array := np.array(value)).dtype.kind in "biufc":
                    self.facts.append((array.dtype.str, array.shape, array.tobytes()))
                    return array
        if type(value) is tuple:
            self.facts.append(len(value))
            return tuple(self._frozen(each, names) for each in value)
        home = (
            value.__name__ if ismodule(value) else getattr(value, "__module__", None) or "builtins"
        )
        if isinstance(value, Number | str | tuple):
            self.facts.append(repr(value))
        elif home.partition(".")[0] in _KNOWN_TO_NUMBA:
            self.facts.append((home, getattr(value, "__qualname__", "")))
        elif isfunction(value):
            return self.of(value)
        elif (ismodule(value) or isclass(value)) and value not in within:
            space = ModuleType(value.__name__)
            for name in (name for name in names if not name.startswith("__")):
                with suppress(AttributeError):
                    setattr(
                        space, name, self._frozen(getattr(value, name), names, (*within, value))
                    )
            return space
        return value


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in filter(iscode, code.co_consts):
        yield from _nested(constant)


def _substance(code: CodeType) -> object:
    """All but where it was written."""
    constants = [sorted(map(repr, c)) if type(c) is frozenset else c for c in code.co_consts]
    plain = [repr(constant) for constant in constants if not iscode(constant)]
    return code.co_code, plain, code.co_names, code.co_varnames, code.co_argcount
