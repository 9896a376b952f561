"""Peak picking and interpolation, and the thresholds that the estimators share."""

import numpy as np

SIGNIFICANT = 4.0  # standard errors, which chance reaches once in 16,000 times
RIVAL = 0.7  # of the highest peak. One with half its power may as well be the right one.
OVERSAMPLING = 4  # points per sample, at which a peak between them loses under 5% of its height
NEWTON_STEPS = 4  # each doubles the digits, so these go from half a sample to float32's limit


def thinned(items: np.ndarray, most: int = 16) -> np.ndarray:
    """At most `most` of the items, evenly spaced."""
    return items[:: 1 + (len(items) - 1) // most] if len(items) else items


def loudest_stretch(product: np.ndarray, length: int) -> int:
    """The start of the `length` frames over which a product of two recordings is largest."""
    if len(product) <= length:
        return 0
    total = np.cumsum(np.abs(product), dtype=np.float64)
    return int((total[length:] - total[:-length]).argmax())


def parabolic_peak(values: np.ndarray, peak: int) -> float:
    """The fractional index of a peak, by a parabola through it and its neighbours."""
    if not 0 < peak < len(values) - 1:
        return peak
    before, top, after = map(float, values[peak - 1 : peak + 2])
    bend = 2 * top - before - after
    return peak + (after - before) / (2 * bend) if top >= max(before, after) and bend else peak


def peaks_of(values: np.ndarray, least: float) -> np.ndarray:
    """The indices of the local maxima above `least`, highest first. Either end may be one."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values > least))
    return peaks[np.argsort(-values[peaks])]
