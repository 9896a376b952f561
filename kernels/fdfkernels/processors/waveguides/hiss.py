"""White noise that is as loud at every sample rate."""

import math

from fdfkernels.numba_tools.jit import inline

_USUAL_RATE = 48_000


@inline
def hiss_gain(sample_rate: float) -> float:
    """Noise spreads its power up to half the rate. This gain keeps its power per hertz the same."""
    return math.sqrt(sample_rate / _USUAL_RATE)
