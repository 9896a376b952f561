"""Interpolation through a low-pass whose cut-off changes with every frame."""

import math

from fdfkernels.numba_tools.vocabulary import Array, Frames


def read_stretched(
    x: Frames, positions: Array, speeds: Array, cubics: Array, phases: int, y: Array
) -> None:
    """Add to y[n] the signal at positions[n], without what lies above 1 / speeds[n] of Nyquist.

    `cubics` is half the impulse response, in `phases` pieces a sample. x must cover its reach.
    """
    for n in range(len(positions)):
        step = phases / speeds[n]
        reach = (len(cubics) - 1) / step
        first = max(0, math.ceil(positions[n] - reach))
        stop = min(len(x), math.floor(positions[n] + reach) + 1)
        for channel in range(x.shape[1]):
            total = 0.0
            for k in range(first, stop):
                place = abs(k - positions[n]) * step
                piece = int(place)
                t = place - piece
                odd = cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3])
                total += (cubics[piece, 0] + t * odd) * x[k, channel]
            y[n, channel] += total / speeds[n]
