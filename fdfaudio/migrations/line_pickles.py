"""The formats of a pickled delay line, and the way from each to the latest."""

from typing import Any

import numpy as np

from fdfaudio.common.stored import Stored

_SPARE, _MIRROR = 16, 64


def migrated(state: Stored | tuple[Any, ...]) -> Stored:
    """Format 1 is a bare tuple, with the rings as they lay in memory."""
    if not isinstance(state, tuple):
        return state
    max_delay, channels, filter, frame, rings = state
    past = np.zeros((channels, 0), np.float32)
    if rings is not None:
        past = np.roll(rings.reshape(channels, -1)[:, _SPARE : -_SPARE - _MIRROR], -frame, axis=1)
    shape = {"max_delay": max_delay, "channels": channels, "filter": filter}
    return {"format": 2, **shape, "frame": frame, "past": past}


def with_line_unpacked(stored: Stored, channels: int) -> Stored:
    """A processor's format 4 from its format 3, where the line and the controls lay elsewhere."""
    line, controls = stored["history"].__getstate__(), stored["records"][0]["state"]["controls"]
    named = {name: float(controls[name]) for name in controls.dtype.names}
    return line | stored | {"format": 4, "channels": channels, "controls": named}
