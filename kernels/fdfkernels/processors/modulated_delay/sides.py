"""Each channel's partner and side, kept at hand for the sample loop."""

from fdfkernels.dsp.line_memory import Line
from fdfkernels.dsp.speakers import PAIRS, partner
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.vocabulary import State
from fdfkernels.processors.modulated_delay.state import SPEAKERS


@inline
def follow_speakers(state: State, layout: int, channels: int) -> None:
    state.layout = layout
    if layout != PAIRS:
        for c in range(min(channels, SPEAKERS)):
            state.partners[c] = partner(layout, channels, c)


@inline
def partner_of(state: State, line: Line, c: int) -> int:
    """The other channel of its pair, or itself if it is alone, or LFE."""
    if state.layout == PAIRS:
        return min(c ^ 1, len(line.rings) - 1)
    return state.partners[c] if c < SPEAKERS else c


@inline
def side_of(state: State, c: int) -> int:
    """1 for the right channel of a pair, and 0 for any other."""
    if state.layout == PAIRS:
        return c & 1
    return 1 if c < SPEAKERS and 0 <= state.partners[c] < c else 0
