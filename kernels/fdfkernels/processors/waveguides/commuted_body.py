"""The body that radiates a plucked string, by commuted synthesis.

A string and its body are both linear, so they commute: the burst may pass through the body first,
and then the body costs nothing once it has rung out. Nor does it take a convolution before then.
The burst is made of straight lines, so all that it needs is how the body answers a step and a ramp.
"""

import numpy as np

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES, fma, load_vector, store, view
from fdfkernels.numba_tools.vocabulary import Address, Array
from fdfkernels.processors.waveguides.records import BODY_AT, TICK, Body

PADDING = 2 * TICK  # a tick of silence before the answers, and a tick of them once it has rung out


def answers(response: Array) -> Array:
    """What lies at BODY_AT for an impulse response: the rows of a `Body`."""
    impulse = np.pad(response.astype(np.float64), TICK)
    step = np.cumsum(impulse)
    return np.array([impulse, step, np.cumsum(step) - step])


_NO_BODY = answers(np.ones(1))


@inline
def body_in(setup: Address, frames: int) -> Body:
    rows = view(_NO_BODY, 0, np.float64, (3, 1 + PADDING))
    if frames:
        rows = view(setup, BODY_AT, np.float64, (3, frames + PADDING))
    return Body(rows[0], rows[1], rows[2], rows.shape[1] - PADDING - 1)


@inline
def add_line(burst: Array, body: Body, age: int, height: float, slope: float) -> None:
    """Add a tick of the answer to a line that began at `height`, `age` frames ago."""
    at = _place(body, age)
    _add(burst, body.step, at, height + slope * (age + TICK - at))
    _add(burst, body.ramp, at, slope)


@inline
def add_impulse(burst: Array, body: Body, age: int, size: float) -> None:
    _add(burst, body.impulse, _place(body, age), size)


@inline
def _place(body: Body, age: int) -> int:
    return min(max(age + TICK, 0), len(body.step) - TICK)


@inline
def _add(burst: Array, answer: Array, at: int, weight: float) -> None:
    for done in range(0, TICK, LANES):
        store(burst, done, fma(load_vector(answer, at + done), weight, load_vector(burst, done)))
