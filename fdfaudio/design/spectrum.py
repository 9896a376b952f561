"""Fitting the poles of W(s) to the spectrum of a recording."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, signal, special

from fdfaudio.common.limits import checked_count
from fdfaudio.design.checks import MAX_ORDER, Array, Complex

MIN_FRAMES = 256
# The assumption about what the samples cannot show: the spectrum keeps its level up to
# EDGE (20 kHz at 44.1 kHz), and from there falls by ROLL_OFF_DB to the first alias of EDGE.
EDGE = 0.907 * np.pi
ROLL_OFF_DB = 60.0

_SEGMENT = 2048
_DYNAMIC_RANGE = 1e-12  # of power


def fit_spectrum(samples: ArrayLike, order: int) -> Complex:
    """The poles of the all-pole W(s) that best follows the envelope of a recording's spectrum."""
    order = checked_count("the order of W(s)", order, 1, MAX_ORDER)
    frequency, level = _spectrum(samples)
    beyond = np.linspace(EDGE, 2 * np.pi - EDGE, 7)[1:]
    ceiling = level[-1] - ROLL_OFF_DB / 10 * np.log(10) * (beyond - EDGE) / (2 * np.pi - 2 * EDGE)

    def misfit(parameters: Array) -> Array:
        poles = _poles(parameters)
        shortfall = level - _log_power(poles, frequency)
        gain = special.logsumexp(shortfall) - np.log(len(shortfall))
        excess = _log_power(poles, beyond) + gain - ceiling
        return np.concatenate([_itakura_saito(shortfall - gain), 0.3 * np.maximum(excess, 0)])

    pairs, fits = order // 2, []
    bounds = np.log(np.resize([0.005, 0.02], order)), np.log(10.0)
    for top in (0.5, 1.5, EDGE):  # start with pairs spread evenly up to each of these frequencies
        corners = top * (np.arange(pairs) + 0.5) / max(pairs - 0.5, 1)
        start = np.log(np.append(np.column_stack([corners, [0.3] * pairs]), 0.1)[:order])
        fits.append(optimize.least_squares(misfit, start, bounds=bounds, ftol=1e-4, max_nfev=60))
    return _poles(min(fits, key=lambda fit: fit.cost).x)


def _spectrum(samples: ArrayLike) -> tuple[Array, Array]:
    """Frequencies up to EDGE, and the log of the mean power in a band around each."""
    audio = np.asarray(samples)
    if audio.ndim not in (1, 2) or audio.dtype.kind not in "iuf" or not audio.size:
        raise ValueError("the recording must be real samples, as (frames,) or (frames, channels)")
    if len(audio) < MIN_FRAMES:
        raise ValueError(f"a fit needs at least {MIN_FRAMES} frames, not {len(audio)}")
    if not np.isfinite(audio).all():
        raise ValueError("the recording holds NaN or infinite samples")
    segment = min(_SEGMENT, len(audio))
    power = np.zeros(segment // 2 + 1)
    # Welch's estimate, a piece at a time so that a long recording takes little memory.
    for piece in np.array_split(audio.reshape(len(audio), -1), 1 + len(audio) // 2**18):
        frequency, more = signal.welch(piece.T.astype(float), 2 * np.pi, "blackmanharris", segment)
        power += more.sum(axis=0)
    if not power.any():
        raise ValueError("the recording is silent or constant, so it has no spectrum to fit")
    # Bands narrow towards the bass, and are wide enough to blur the partials of a note.
    edges = np.unique(np.searchsorted(frequency, EDGE * np.linspace(0, 1, 41)[1:] ** 1.5))
    bands = np.split(np.column_stack([frequency, power])[1:], edges[edges > 1] - 1)[:-1]
    centres, levels = np.transpose([band.mean(axis=0) for band in bands])
    return centres, np.log(levels / power.max() + _DYNAMIC_RANGE)


def _poles(parameters: Array) -> Complex:
    """The parameters are logarithms: (frequency, damping) of each pair, then of any lone pole."""
    values = np.exp(parameters)
    corner, damping = values[:-1:2], values[1::2]
    spread = np.sqrt(damping**2 - 1 + 0j)
    lone = values[2 * len(damping) :]
    return np.concatenate([corner * (spread - damping), corner * (-spread - damping), -lone])


def _log_power(poles: Complex, frequency: Array) -> Array:
    return -2 * np.log(abs(1j * frequency[:, None] - poles)).sum(axis=1)


def _itakura_saito(shortfall: Array) -> Array:
    """Residuals that count a missed peak far above a filled valley, as a filter's error does."""
    return np.sign(shortfall) * np.sqrt(2 * np.maximum(np.expm1(shortfall) - shortfall, 0))
