"""The burst that sets a plucked string going."""

from fdfkernels.instruments.parts import low_pass
from fdfkernels.jit import inline
from fdfkernels.primitives import noise
from fdfkernels.simd import splat, store
from fdfkernels.vocabulary import Voice

_BURST_PERIODS = 4  # by when the tone filter has rung out


@inline
def excite(voice: Voice, frame: int, step: int) -> None:
    """Fill in the string's `burst` for the next step."""
    burst = voice.string.burst
    store(burst, 0, splat(0, burst.dtype))
    if frame < _BURST_PERIODS * voice.string.burst_period:
        for i in range(step):
            burst[i] = _burst(voice, frame + i)


@inline
def _burst(voice: Voice, frame: int) -> float:
    """A wave less its reflection from the near end: no partial with a node at the pick is left."""
    if frame >= _BURST_PERIODS * voice.string.burst_period:
        return 0.0
    lag = int(voice.string.burst_lag)
    newer, older = _pick(voice, frame - lag), _pick(voice, frame - lag - 1)
    reflection = newer + (voice.string.burst_lag - lag) * (older - newer)
    return low_pass(voice.tone, _pick(voice, frame) - reflection)


@inline
def _pick(voice: Voice, frame: int) -> float:
    """One period of a sawtooth, which is the force that an ideal pluck puts on the bridge."""
    string = voice.string
    if not 0 <= frame < string.burst_period:
        return 0.0
    sawtooth = 1 - (2 * frame + 1) / string.burst_period
    return (sawtooth + string.burst_noise * (noise(voice.seed, frame) - sawtooth)) / 2
