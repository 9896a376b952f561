"""The one read: "the signal D samples ago, through this filter".

Lane i of a vector stands for frame + i. Delays are float64, since float32 loses the fraction of a
long one. Callers keep them within 0 and the ring's reach.
"""

from fdfkernels.dsp.interpolation.closed_form import MAX_SERIES_CUTOFF, read_closed_form, theorem_2
from fdfkernels.dsp.interpolation.form import Interpolator, newest_tap, split
from fdfkernels.dsp.interpolation.polyphase import locate, read_table, row_length
from fdfkernels.dsp.interpolation.read import SixteenTaps, fill_taps, read_vector, tap

__all__ = [
    "MAX_SERIES_CUTOFF",
    "Interpolator",
    "SixteenTaps",
    "fill_taps",
    "locate",
    "newest_tap",
    "read_closed_form",
    "read_table",
    "read_vector",
    "row_length",
    "split",
    "tap",
    "theorem_2",
]
