"""Calibrating a nonlinear model's pitch: play each key, measure it, and correct it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fdfaudio.common.limits import checked
from fdfaudio.instruments.analysis.measure import cents, pitch
from fdfaudio.instruments.notes import frequency, name

_KEYS = np.array([frequency(key) for key in range(128)])
_ROUNDS = 6
_IN_TUNE = 0.1  # cents
_PERIODS = 64  # of the shortest note: its second half is measured


def for_each_key(calibration: Mapping[float, float]) -> np.ndarray:
    """Interpolate a table of hertz to cents at every MIDI note. The end values extend."""
    if not isinstance(calibration, Mapping):
        raise TypeError(f"calibration must be a dict of hertz to cents, not {calibration!r}")
    if not calibration:
        return np.zeros(len(_KEYS))
    points = sorted(
        (checked("a calibration's pitch", hz, 1, 1e5, "Hz"), checked("its cents", by, -1200, 1200))
        for hz, by in calibration.items()
    )
    hz, by = np.transpose(points)
    return np.interp(np.log(_KEYS), np.log(hz), by)


def calibrated(
    instrument: Any, adopt: Callable[[dict[float, float]], None], seconds: float, velocity: float
) -> dict[float, float]:
    """Return the best correction found for each key. `adopt` installs each trial table."""
    low, high = instrument.range_hz
    keys = np.flatnonzero((low <= _KEYS) & (high >= _KEYS))
    tried = for_each_key(instrument.calibration)[keys]
    best, least = tried, np.full(len(keys), np.inf)

    def table(by: np.ndarray) -> dict[float, float]:
        return dict(zip(_KEYS[keys].round(2).tolist(), by.round(2).tolist(), strict=True))

    for _ in range(_ROUNDS):
        adopt(table(tried))
        errors = np.array([_error(instrument, int(key), seconds, velocity) for key in keys])
        best, least = np.where(abs(errors) < least, tried, best), np.minimum(abs(errors), least)
        if (least < _IN_TUNE).all():
            break
        tried = np.clip(tried - errors, -1200, 1200)
    return table(best)


def _error(instrument: Any, key: int, seconds: float, velocity: float) -> float:
    hz = frequency(key)
    y = instrument.render(hz, max(seconds, _PERIODS / hz), velocity)
    for start in (len(y) // 2, 0):  # a note that dies soon has only its beginning
        try:
            return float(cents(pitch(y[start:], instrument.sample_rate, hz), hz))
        except ValueError as error:
            reason = error
    raise ValueError(
        f"{type(instrument).__name__} cannot be calibrated at {name(key)}: {reason}. "
        "Narrow its compass_hz to the notes that sound"
    )
