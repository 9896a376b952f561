"""`Interpolator`, the type of what `fdfaudio.interpolator` returns, for annotating your kernels."""

import sys

from fdfkernels.dsp.interpolation import Interpolator

__all__ = ["Interpolator"]

sys.modules[f"{__name__}.form"] = sys.modules[__name__]  # as pickles of 0.2 name it
