"""Which channels are the two sides of a pair, for kernels and for Python.

A layout is a WAV channel mask: channels take its loudspeakers in order, from the lowest bit. A
centre is alone, and so is a channel that has no loudspeaker. A left always precedes its right.
"""

from fdfkernels.numba_tools.jit import inline

PAIRS = -1  # the layout in which each channel pairs with its neighbour
LFE = -1  # the partner of the low-frequency channel, which bypasses the effect

# For each bit, that of the loudspeaker opposite. They are FL FR FC LFE BL BR FLC FRC BC SL SR, and
# overhead TC TFL TFC TFR TBL TBC TBR.
_MIRRORS = (1, 0, 2, 3, 5, 4, 7, 6, 8, 10, 9, 11, 14, 13, 12, 17, 16, 15)
_LFE_BIT = 3


@inline
def partner(layout: int, channels: int, channel: int) -> int:
    """The other channel of this channel's pair; itself if it has none; or LFE."""
    other = channel ^ 1
    if layout != PAIRS:
        other = channel
        for bit in range(len(_MIRRORS)):
            if layout >> bit & 1 and _count_below(layout, bit) == channel:
                if bit == _LFE_BIT:
                    return LFE
                if layout >> _MIRRORS[bit] & 1:
                    other = _count_below(layout, _MIRRORS[bit])
    return other if other < channels else channel


@inline
def _count_below(mask: int, bit: int) -> int:
    count = 0
    for k in range(bit):
        count += mask >> k & 1
    return count
