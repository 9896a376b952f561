"""What the state of a class is declared with. Nothing here imports numba."""

import math
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

Initial = TypeVar("Initial")
Response: TypeAlias = tuple[float, float]  # at one pitch: the phase delay in samples, and the gain

if TYPE_CHECKING:

    def State(initial: Initial) -> Initial: ...  # inside `tick` it is its value

else:

    class State:
        """A number, or an array of them, that lasts from one tick to the next.

        It starts from `initial`, and keeps that type: 0.0 is a float, and 0 a whole number.
        """

        def __init__(self, initial):
            self.initial = np.array(initial)
            if self.initial.dtype.kind not in "biuf" or not self.initial.size:
                raise TypeError(f"a State holds a number or a list of numbers, not {initial!r}")


class Part:
    """Some state, and methods that are compiled into the tick that calls them.

    Its attributes may be `State`, other parts, lists of like parts, and constant numbers. They are
    declared in its class, or set by its `__init__`. Its methods also see `self.sample_rate`.
    """

    sample_rate: float


def polar(transfer: complex, omega: float) -> Response:
    """The response of what multiplies a tone of `omega` radians per sample by `transfer`."""
    return -math.atan2(transfer.imag, transfer.real) / omega, abs(transfer)


def unit_delay(omega: float) -> complex:
    return complex(math.cos(omega), -math.sin(omega))


class _Native:
    """Stands for what the kernels do for a part. The compiler puts that in its place."""

    stands_for_native_code = True

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "py_func":
            raise AttributeError(name)
        code = import_module("fdfkernels.processors.ticks.lines").native_code(np.float32, 16, True)
        return getattr(code, name)


native = _Native()
