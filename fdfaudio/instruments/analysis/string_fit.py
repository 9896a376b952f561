"""Fitting a plucked string's parameters to a note's partials, by analysis by synthesis."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.instruments.analysis.measure import Partial, cents, partials
from fdfaudio.instruments.analysis.recording import ENDLESS

PARTIALS = 20
_BRIGHTNESS, _STIFFNESS = range(2)  # indices into a trial
_STRETCHED = 6  # the partials that a string's stiffness shapes
_FAINT = 10 ** (-60 / 20)  # relative to the strongest partial: too faint to use
_ENDLESS_S = 66.0  # a decay a little beyond the longest that a string has
_PROBE_S = 1.0  # of each trial note
_NODE = 0.03  # what is left of a partial that has a node at the pick


def fit_string(string: Any, recorded: list[Partial], seconds: float) -> dict[str, float]:
    """Return the settings that give `string`, without a body, the recorded partials."""
    from scipy.optimize import least_squares

    hz, decays, amplitudes = np.array(recorded).T
    # In a short note, the fundamental alone may be swelling from a beat.
    decay_s = decays[0] if decays[0] < _ENDLESS_S else decays[np.nanargmax(amplitudes)]
    if decay_s > _ENDLESS_S:
        raise ValueError(ENDLESS)
    decay_s = float(np.clip(decay_s, 0.1, 60))
    share = np.nan_to_num(amplitudes / np.nanmax(amplitudes))
    weights = np.sqrt(np.minimum(10 * share, 1)) * (share > _FAINT)

    def misfits(trial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The errors in decay (set by brightness) and in frequency (set by stiffness)."""
        string.update(decay_s=decay_s, position=0.02, noise=0, **_settings(trial))
        played = string.render(hz[0], min(seconds, max(_PROBE_S, 40 / hz[0])))
        model_hz, model_decays, _ = np.array(partials(played, string.sample_rate, hz[0], len(hz))).T
        # A partial that is gone too soon to measure has lasted less than this.
        model_decays = np.nan_to_num(np.minimum(model_decays, _ENDLESS_S), nan=15 / hz[0])
        decay_errors = weights * np.log(model_decays / np.minimum(decays, _ENDLESS_S))
        stretch = (weights * cents(model_hz, hz))[:_STRETCHED] / 10
        return np.nan_to_num(decay_errors), np.nan_to_num(stretch)

    def improve(which: int, starts: ArrayLike) -> None:
        def misfit(value: np.ndarray) -> np.ndarray:
            best[which] = value.item()
            return misfits(best)[which]

        def nearest(*values: np.ndarray) -> np.ndarray:
            return min(values, key=lambda value: abs(misfit(value)).sum())

        start = nearest(*np.reshape(starts, (-1, 1)))
        solved = least_squares(
            misfit,
            start,
            bounds=(1, 2),
            loss="soft_l1",
            f_scale=0.1,
            diff_step=1e-3,
            xtol=1e-5,
            max_nfev=10,
        )
        best[which] = nearest(np.ones(1), solved.x).item()  # the solver never quite reaches a bound

    best = 1 + np.array([0.5, _stiffness_of(hz[:_STRETCHED], weights[:_STRETCHED])])
    improve(_BRIGHTNESS, np.linspace(1.05, 1.95, 7))
    improve(_STIFFNESS, best[_STIFFNESS])
    improve(_BRIGHTNESS, np.clip(best[_BRIGHTNESS], 1.01, 1.99))
    improve(_STIFFNESS, np.clip(best[_STIFFNESS], 1.02, 1.99))
    return {"decay_s": decay_s, "position": _position(hz, amplitudes), **_settings(best)}


def _settings(trial: np.ndarray) -> dict[str, float]:
    """A trial holds both as 1 to 2, so that the solver's relative steps are alike."""
    brightness, stretch = (trial - 1).tolist()
    return {"brightness": round(brightness, 6), "stiffness": round(0.01 * stretch**2, 10)}


def _stiffness_of(hz: np.ndarray, weights: np.ndarray) -> float:
    """A first guess at sqrt(B / 0.01), from f(n)² / n² = F² (1 + B n²)."""
    n = np.flatnonzero(weights) + 1
    if len(n) < 2:
        return 0.02
    slope, intercept = np.polyfit(n**2, (hz[n - 1] / n) ** 2, 1, w=weights[n - 1] * n)
    return math.sqrt(np.clip(slope / intercept / 0.01, 0.02**2, 0.99))


def _position(hz: np.ndarray, amplitudes: np.ndarray) -> float:
    """The pluck position whose comb, |sin(π n position)|, leaves the smoothest spectrum."""
    found = np.flatnonzero(amplitudes > _FAINT * np.nanmax(amplitudes))
    if len(found) < 4:
        return 0.18
    order = np.arange(found[-1] + 1)
    n = np.interp(order, found, hz[found] / hz[0])
    outline = np.exp(np.interp(order, found, np.log(amplitudes[found])))
    level = np.log(np.hypot(np.nan_to_num(amplitudes[order]), _NODE * outline))
    positions = np.linspace(0.02, 0.5, 481)
    comb = np.log(np.hypot(np.sin(np.pi * np.outer(n, positions)), _NODE))
    # Our own burst is a sawtooth, which is weaker where stiffness takes a partial off its harmonic.
    sawtooth = np.log(np.hypot(np.cos(np.pi * n) - np.sinc(n), 0.2))
    bare = np.c_[level[:, None] - comb, (level - sawtooth)[:, None] - comb]
    weights = n[:, None] ** -0.5
    smooth = np.c_[np.ones_like(n), np.log(n), n] * weights
    rough = bare * weights - smooth @ np.linalg.lstsq(smooth, bare * weights)[0]
    return round(float(positions[abs(rough).sum(axis=0).argmin() % len(positions)]), 3)
