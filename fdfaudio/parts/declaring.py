"""`State` and `Part`, with which a class declares what lasts between samples. No numba here."""

import math
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

Initial = TypeVar("Initial")
Response: TypeAlias = tuple[
    float, float
]  # at one frequency: the phase delay in samples, and the gain

if TYPE_CHECKING:

    def State(initial: Initial) -> Initial: ...  # inside `tick` it is its value

else:

    class State:
        """A number or an array that keeps its value between samples. `tick` may assign to it.

        `initial` is its value after a reset, and sets its type: 0.0 is a float, and 0 an integer.
        """

        def __init__(self, initial):
            self.initial = np.array(initial)
            if self.initial.dtype.kind not in "biuf" or not self.initial.size:
                raise TypeError(f"a State holds a number or a list of numbers, not {initial!r}")


class Part:
    """The base of a reusable DSP block, whose methods are compiled into the tick that calls them.

    Its attributes may be `State`, other parts, lists of parts of one class, and constant numbers.
    Declare them in the class, or set them in `__init__`. Methods may read `self.sample_rate`, in
    Hz.
    """

    sample_rate: float


def polar(transfer: complex, omega: float) -> Response:
    """(phase delay in samples, gain) of a transfer function's value at `omega` rad/sample."""
    return -math.atan2(transfer.imag, transfer.real) / omega, abs(transfer)


def unit_delay(omega: float) -> complex:
    return complex(math.cos(omega), -math.sin(omega))


class _Native:
    """A placeholder for the kernels' built-in functions, which the compiler substitutes."""

    stands_for_native_code = True

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "py_func":
            raise AttributeError(name)
        code = import_module("fdfkernels.processors.ticks.lines").native_code(np.float32, 16, True)
        return getattr(code, name)


native = _Native()
