"""The body that radiates a plucked string, by commuted synthesis.

A string and its body are both linear, so they commute: the burst may pass through the body first,
and then the body costs nothing once it has rung out. No convolution is needed either:
the burst is piecewise linear, so it is a sum of the body's step and ramp responses.
"""

import numpy as np

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES, fma, load_vector, store, view
from fdfkernels.numba_tools.vocabulary import Address, Array
from fdfkernels.processors.waveguides.records import BODY_AT, TICK, BodyResponses

PADDING = 2 * TICK  # one TICK of frames before each response, and one after it


def answers(response: Array) -> Array:
    """Return the rows of `BodyResponses` for an impulse response, as stored at BODY_AT."""
    impulse = np.pad(response.astype(np.float64), TICK)
    step = np.cumsum(impulse)
    return np.array([impulse, step, np.cumsum(step) - step])


_NO_BODY = answers(np.ones(1))


@inline
def body_in(setup: Address, frames: int) -> BodyResponses:
    rows = view(_NO_BODY, 0, np.float64, (3, 1 + PADDING))
    if frames:
        rows = view(setup, BODY_AT, np.float64, (3, frames + PADDING))
    return BodyResponses(rows[0], rows[1], rows[2], rows.shape[1] - PADDING - 1)


@inline
def add_line(burst: Array, body: BodyResponses, age: int, height: float, slope: float) -> None:
    """Add TICK frames of the response to a line that began at `height`, `age` frames ago."""
    at = _place(body, age)
    _add(burst, body.step, at, height + slope * (age + TICK - at))
    _add(burst, body.ramp, at, slope)


@inline
def add_impulse(burst: Array, body: BodyResponses, age: int, size: float) -> None:
    _add(burst, body.impulse, _place(body, age), size)


@inline
def _place(body: BodyResponses, age: int) -> int:
    return min(max(age + TICK, 0), len(body.step) - TICK)


@inline
def _add(burst: Array, response: Array, at: int, weight: float) -> None:
    for done in range(0, TICK, LANES):
        store(burst, done, fma(load_vector(response, at + done), weight, load_vector(burst, done)))
