"""The controls of the Delay plugin. This module does not import numba."""

import numpy as np

SIDES = ("left", "right")
# A side's delay is the sum of its first four. They are in samples, milliseconds and metres.
SIDE = np.dtype([(n, np.float64) for n in ("samples", "fine", "time_ms", "distance_m", "invert")])
CONTROLS = np.dtype([("sides", SIDE, 2), ("lookahead", np.float64), ("bypass", np.float64)])
NAMES = (*(f"{side}_{name}" for side in SIDES for name in SIDE.names or ()), "lookahead", "bypass")
