"""Tracking wow and flutter: a delay that changes within one long window.

The Viterbi algorithm picks one peak from the correlation of each short window, so that a held note
cannot slip a cycle. Gauss-Newton steps then refine that path, under a Whittaker smoother that is
cross-validated between the even and the odd frequency bands.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdfaudio.alignment.path import Path, Span
from fdfaudio.alignment.peaks import thinned
from fdfaudio.alignment.spectra import BAND_LIMIT, MAX_COHERENCE, irfft, rfft
from fdfaudio.alignment.take import BLOCK, QUIETEST, Take

_WINDOW = 1024  # frames: under one cycle of a capstan's flutter, which is near 30 Hz
_HOP = _WINDOW // 4  # so that straight lines join six points to such a cycle
_BAND = 8  # bins. With as many windows, enough to tell shared sound from noise.
_CHANCE = 0.25  # the squared coherence that noise reaches in one such patch of fifty
_REACH = 128  # samples either way: a record that is off centre by 1% of its speed
_WOW = 0.003  # the usual error of speed, which sets the cost of a change of lag
_STEPS = 3  # of Gauss-Newton. More gain under 0.002 in the coherence of real tape.


def track_flutter(reference: Take, x: Take, path: Path, span: Span) -> tuple[Path, float]:
    """`path` with the flutter in this span added to it, and its standard error in samples."""
    frames = np.concatenate([np.arange(*piece, _HOP) for piece in span.pieces(BLOCK)])
    # Until the tape machine's response is known, assume a pure delay of either polarity.
    cross = _cross_spectra(reference, x, path, span.around(span.middle, BLOCK))
    sign = max((1, -1), key=lambda sign: _viterbi(sign * cross)[1])
    steps = np.diff(path.offsets, prepend=path.offsets[0]) * (np.diff(path.frames, prepend=-1) != 0)
    flutter = known = np.interp(frames, path.frames, np.cumsum(steps))  # its bends, but no jumps

    def crosses(is_plain: bool = False) -> Iterator[np.ndarray]:
        along = path.plus(frames, flutter - known)
        undo = sign if is_plain else _response(reference, x, along, span).conj()
        return (_cross_spectra(reference, x, along, piece) * undo for piece in span.pieces(BLOCK))

    for is_plain in (True, False):
        flutter = flutter + np.concatenate([_viterbi(cross)[0] for cross in crosses(is_plain)])
        flutter = _Smoother(_BAND, 0).solved(np.ones(len(frames)), flutter)
    for _ in range(_STEPS):
        gradients, weights = np.concatenate([*map(_slopes, crosses())], axis=1)
        weighted = weights * flutter[:, None] + gradients
        smoother = _Smoother.best(weights, weighted, flutter)
        flutter = smoother.solved(weights.sum(axis=1), weighted.sum(axis=1))
    missed = flutter - known
    return path.plus(frames, missed - missed.mean()), smoother.error(weights, gradients)


def _cross_spectra(reference: Take, x: Take, path: Path, piece: Span) -> np.ndarray:
    """The cross-spectra as (windows, bins), each bin weighted by its local coherence."""
    from scipy.ndimage import uniform_filter1d
    from scipy.sparse import csr_array

    def local(values: np.ndarray) -> np.ndarray:
        bands = values.reshape(len(values), -1, _BAND) @ np.ones(_BAND, values.dtype)
        return uniform_filter1d(bands, _BAND - 1, axis=0)

    heard = Span(piece.start, piece.stop - 1).widened(_WINDOW // 2)
    window = np.hanning(_WINDOW).astype(np.float32)
    bins = int(BAND_LIMIT * _WINDOW / 2 / _BAND) * _BAND
    signals = reference.read(heard), x.along(path, heard)
    here, there = (rfft(_windows(signal) * window)[:, :bins] for signal in signals)
    cross = there * here.conj()
    level = np.sqrt(np.abs(local(np.abs(here) ** 2) * local(np.abs(there) ** 2)))
    level += QUIETEST * _WINDOW * _BAND
    shared = (np.abs(local(cross)) / level).clip(max=1) ** 2
    weights = (shared - _CHANCE).clip(0) / (1 - MAX_COHERENCE * shared) / level
    cross *= np.repeat(weights, _BAND, axis=1)

    # A window measures the delay at its energy centroid, which for a click is not its middle.
    powers = _windows(np.gradient(signals[0]) ** 2)
    hops = (np.arange(_WINDOW) - _WINDOW / 2) / _HOP
    off = powers @ (window**2 * hops).astype(np.float32) / (powers @ window**2 + 1e-30)
    rows = np.arange(len(cross))
    places = (rows + off.round().astype(int)).clip(0, rows[-1])
    return csr_array((np.ones(len(rows), np.float32), (places, rows)), (len(rows),) * 2) @ cross


def _response(reference: Take, x: Take, path: Path, span: Span) -> np.ndarray:
    """The phase response between the takes, of magnitude below 1 where it is unstable."""
    total = size = np.zeros(1, np.float32)
    for start in thinned(np.arange(*span, BLOCK)).tolist():
        cross = _cross_spectra(reference, x, path, Span(start, start + BLOCK).within(span))
        total, size = total + cross.sum(axis=0), size + np.abs(cross).sum(axis=0)
    near = np.hanning(_BAND + 1).astype(np.float32)
    return np.convolve(total, near, "same") / (np.convolve(size, near, "same") + 1e-12)


def _windows(signal: np.ndarray) -> np.ndarray:
    return sliding_window_view(signal, _WINDOW)[::_HOP]


def _viterbi(cross: np.ndarray) -> tuple[np.ndarray, float]:
    """The likeliest lag of each window, by the Viterbi algorithm, and the likelihood of all."""
    together = _WINDOW // _HOP // 2  # windows that overlap too much to be judged apart
    starts = np.arange(0, len(cross), together)
    likelihoods = _WINDOW / 2 * irfft(np.add.reduceat(cross, starts), _WINDOW)
    likelihoods = likelihoods[:, np.arange(-_REACH, _REACH + 1)]
    usual = _WOW * _HOP * together
    most = round(5 * usual)
    costs = (np.arange(-most, most + 1, dtype=np.float32)[:, None] / usual) ** 2 / 2
    totals = np.full((len(starts) + 1, likelihoods.shape[1] + 2 * most), -np.inf, np.float32)
    totals[0, most:-most] = -1e-3 * np.abs(np.arange(-_REACH, _REACH + 1))  # silence stays put
    ways = sliding_window_view(totals, likelihoods.shape[1], axis=1)
    for k, likelihood in enumerate(likelihoods):
        totals[k + 1, most:-most] = (ways[k] - costs).max(axis=0) + likelihood
    lags = [int(totals[-1].argmax()) - most]
    for before in ways[-2:0:-1]:
        lags.append(lags[-1] + int((before[:, lags[-1]] - costs[:, 0]).argmax()) - most)
    ridge = np.interp(np.arange(len(cross)), starts + (together - 1) / 2, lags[::-1])
    return ridge - _REACH, float(totals[-1].max())


def _slopes(cross: np.ndarray) -> np.ndarray:
    """The likelihood's slope and curvature in each window, for the even and the odd bands."""
    bins = np.arange(cross.shape[1], dtype=np.float32)
    omega = (2 * np.pi / _WINDOW * bins)[:, None] * (bins[:, None] // _BAND % 2 == [0, 1])
    slope, curvature = -cross.imag @ omega, np.abs(cross) @ omega**2
    # Noise has a magnitude but no common phase, and must not constrain the curve in a pause.
    agreement = (cross.real @ omega**2 / (curvature + 1e-30)).clip(0)
    return np.array([slope, curvature], np.float64) * agreement**2


class _Smoother(NamedTuple):
    """A Whittaker smoother. Readings are given as their weights, and as weights times values."""

    stiffness: float  # the cost of a bend
    tension: float  # and of a slope, which keeps the curve from overshooting in a pause

    @classmethod
    def best(cls, weights: np.ndarray, weighted: np.ndarray, like: np.ndarray) -> "_Smoother":
        """The smoother for a curve `like` this with which each set of bands predicts the other."""

        def misfit(smoother: "_Smoother") -> float:
            curves = [smoother.solved(weights[:, k], weighted[:, k]) for k in (1, 0)]
            return sum(c @ (weights[:, k] * c - 2 * weighted[:, k]) for k, c in enumerate(curves))

        heard = np.sqrt(weights[1:-1].sum(axis=1)) + 1e-12
        slope, bend = (
            np.average(change**2, weights=heard) + 1e-12
            for change in (np.gradient(like)[1:-1], np.diff(like, 2))
        )
        costs = np.logspace(-1, 4, 6) / bend  # around the prior that such a curve would have
        return min((cls(cost, cost * bend / slope) for cost in costs), key=misfit)

    def solved(self, weights: np.ndarray, weighted: np.ndarray) -> np.ndarray:
        from scipy.linalg import solveh_banded

        return solveh_banded(self._bands(weights), weighted)

    def error(self, weights: np.ndarray, gradients: np.ndarray) -> float:
        """The standard error that 95% of the curve stays below, from draws of the posterior.

        It is scaled by how far the even and the odd bands disagree.
        """
        from scipy.linalg import cholesky_banded, solve_banded

        has_data, total = (weights > 1e-9).all(axis=1), weights.sum(axis=1)
        if not has_data.any():
            return np.inf
        apart = np.diff(gradients[has_data] / weights[has_data])[:, 0]
        scale = np.mean(apart**2 * weights[has_data].prod(axis=1) / total[has_data])
        factor, random = cholesky_banded(self._bands(total)), np.random.default_rng(0)
        noise = (random.standard_normal(len(total)) for _ in range(16))
        draws = (solve_banded((0, 2), factor, each) for each in noise)
        variance = np.quantile(sum(draw**2 for draw in draws) / 16, 0.95)
        return float(np.sqrt(variance * scale * _WINDOW / _HOP))

    def _bands(self, weights: np.ndarray) -> np.ndarray:
        bands = np.zeros((3, len(weights)))
        for taps, cost in (((1, -2, 1), self.stiffness), ((1, -1), self.tension)):
            rows = len(weights) - len(taps) + 1
            for i, j in zip(*np.triu_indices(len(taps)), strict=True):
                bands[2 + i - j, j : j + rows] += cost * taps[i] * taps[j]
        bands[2] += weights + 1e-12 * self.stiffness
        return bands
