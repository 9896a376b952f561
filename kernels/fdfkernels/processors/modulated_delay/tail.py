"""How long the modulated delay sounds after its input ends."""

import math

from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.vocabulary import Controls
from fdfkernels.processors.modulated_delay.anti_alias import ringing_frames
from fdfkernels.processors.modulated_delay.settings import HIGH_CUT_OFF_HZ, OFF
from fdfkernels.processors.modulated_delay.state import longest_delay

_FALL = 16 * math.log(2)  # a tail ends below the last bit of 16


@inline
def tail_frames(controls: Controls, sample_rate: float, taps: int) -> int:
    """A freeze is left out of account."""
    repeats, trip, ringing = 1, longest_delay(controls, sample_rate), 0.0
    if controls.feedback != 0:
        repeats += int(-_FALL / math.log(abs(controls.feedback)))
    if controls.high_cut_hz < HIGH_CUT_OFF_HZ:
        lag = sample_rate / (2 * math.pi * controls.high_cut_hz)
        trip, ringing = trip + lag, _FALL * lag
    if controls.low_cut_hz > 0:
        ringing += _FALL * sample_rate / (2 * math.pi * max(controls.low_cut_hz, 1.0))
    speed = 2 ** ((controls.semitones + controls.cents / 100) / 12)
    # A passing source moves the edge up to the top, where the filter rings longest.
    if controls.speed_m_s > 0 or (speed > 1 and controls.anti_alias != OFF):
        ringing += ringing_frames(speed)
    return math.ceil(repeats * trip + ringing) + taps // 2 - 1
