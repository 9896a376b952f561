"""The H∞-optimal FIR filter, as a second-order cone program."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from fdfaudio.common.errors import FdfError
from fdfaudio.design.checks import Array, Complex, checked_skip
from fdfaudio.design.cones import minimise
from fdfaudio.design.lifting import lift, square_root
from fdfaudio.design.norm import RESOLUTION, ErrorModel
from fdfaudio.design.passivity import make_passive
from fdfaudio.design.peaks import frequency_grid, local_maxima, trapezoid_widths
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight

# The share of the optimal error that is given up for the least mean-square error.
SLACK = 1e-3
# How far a constraint may be missed between the frequencies that the solver saw.
_TOLERANCE = 3e-4
_ROUNDS = 40
# Noise at this share of the error does not change the design.
_HARMLESS = 3e-4
_PASSIVE_RESOLUTION = 3e-10


def design_fir(
    weight: Weight, delay: float, taps: int, *, passive: bool = False, centred: bool = False
) -> Design:
    """Design the FIR of `taps` taps with the least H∞ error for `weight` and `delay` samples.

    Returns a `Design`: of the filters within 0.1% of that error, the one with the least mean-square
    error. A `passive` filter's gain is at most 1, as a feedback loop needs. The taps start at z^0
    and must reach the delay, unless the filter is `centred`: then b starts with as many zeros as
    put the delay in the middle of the taps.
    """
    skip, delay, taps = checked_skip(delay, taps, centred), float(delay), int(taps)
    if delay.is_integer():
        return Design.measure(weight, delay, np.eye(taps)[int(delay) - skip], skip=skip)
    for fineness in (1, 4):
        b, promised = FirProblem(weight, delay - skip, taps, fineness).solve(passive)
        design = Design.measure(weight, delay, b, skip=skip)
        if design.error <= promised * (1 + _TOLERANCE):
            break  # no peak hides between the grid's frequencies
    return design.checked(promised)


class FirProblem:
    """The design on a dense grid of frequencies, in coordinates that suit a solver.

    A filter is `start + directions @ x`, where `start` is the least-squares filter. The directions
    are orthogonal, so that the mean-square error grows with |x|².
    """

    def __init__(self, weight: Weight, delay: float, taps: int, fineness: int = 1) -> None:
        grid = frequency_grid(2 * taps, weight.poles)
        finer = np.linspace(grid[:-1], grid[1:], fineness, endpoint=False)
        self.theta = np.append(finer.T, grid[-1])
        self.phasors = np.exp(-1j * np.outer(self.theta, np.arange(taps)))
        self.exact = np.exp(-1j * self.theta * delay)
        self._noiseless = ErrorModel.of(lift(weight, delay), self.theta)
        self._loudest = self._noiseless.strength.max()
        self._assume_noise(RESOLUTION * self._loudest)

    def solve(self, passive: bool, slack: float = SLACK) -> tuple[Array, float]:
        """The optimal taps, and their error on the grid."""
        b = self._passive_start() if passive else self.start
        if self.error_gain(b).max() > (1 + slack) * self.target.floor.max():
            b = _minimax(self, b, passive, slack)
            b = make_passive(b, self.directions) if passive else b
        return b, self.error_gain(b).max()

    def error_gain(self, b: Array) -> Array:
        return self.target.error_gain(self.phasors @ b)

    def _passive_start(self) -> Array:
        """The passive least-squares filter, regularised by as much noise as leaves its error alone.

        Without noise, the unconstrained filter can be too far from passive to be projected back.
        """
        noise = _HARMLESS * self._loudest
        while True:
            self._assume_noise(noise)
            b = make_passive(self.start, self.directions)
            harmless = max(
                _HARMLESS * self.error_gain(b).max(), _PASSIVE_RESOLUTION * self._loudest
            )
            if noise <= 3 * harmless:
                return b
            noise = harmless

    def _assume_noise(self, noise: float) -> None:
        """Regularise with faint white noise, so that the taps stay bounded where W vanishes."""
        strength, ideal, floor = self._noiseless
        strength = np.hypot(strength, noise)
        ideal = ideal + (noise / strength) ** 2 * (self.exact - ideal)
        self.target = ErrorModel(strength, ideal, np.hypot(floor, 10 * noise))

        taps = self.phasors.shape[1]
        emphasis = strength * np.sqrt(trapezoid_widths(self.theta) / np.pi)
        system = emphasis[:, None] * np.column_stack([self.phasors, ideal])
        triangle = square_root(np.vstack([system.real, system.imag]).T).T[:taps]
        self.start = solve_triangular(triangle[:, :-1], triangle[:, -1])
        self.directions = solve_triangular(triangle[:, :-1], np.eye(taps))


def _minimax(problem: FirProblem, start: Array, passive: bool, slack: float) -> Array:
    """Minimise the peak error t, and then the mean-square error within `slack` of that peak."""
    taps, unit = len(start), problem.error_gain(start).max()
    moves, only_t = unit * problem.directions, np.eye(taps + 1)[-1]
    least_squares = solve_triangular(moves, problem.start - start)
    # The response is affine in (x, t). Each frequency has a cone over (x, t, 1) per constraint.
    response = problem.phasors @ np.column_stack([moves, np.zeros(taps), start])
    families = [_error_cones(response, problem.target, unit)]
    if passive:
        families.append(_gain_cones(response / problem.exact[:, None]))
    cones, active = np.array(families), np.zeros((len(families), len(response)), dtype=bool)
    active[:, np.linspace(0, len(response) - 1, 2 * taps + 8).astype(int)] = True
    t = (1 + slack) * _exchange(cones, active, lambda some: minimise(0 * only_t, only_t, some))[-1]

    def least_squares_within_slack(some: Array) -> Array:
        fixed = np.dstack([some[..., :-2], some[..., -2] * t + some[..., -1]])
        return np.append(minimise(np.ones(taps), -least_squares, fixed), t)

    return start + moves @ _exchange(cones, active, least_squares_within_slack)[:-1]


def _exchange(cones: Array, active: np.ndarray, solve: Callable[[Array], Array]) -> Array:
    """The exchange method: solve, activate the most violated cone of each band, and repeat."""
    for _ in range(_ROUNDS):
        point, count = solve(cones[active]), active.sum()
        for images, is_active in zip(cones @ np.append(point, 1), active, strict=True):
            miss = np.linalg.norm(images[:, 1:], axis=1) - images[:, 0]
            worst = local_maxima(miss)
            is_active[worst] |= miss[worst] > _TOLERANCE * point[-1]
        if active.sum() == count:
            return point
    raise FdfError(f"the design did not settle in {_ROUNDS} rounds: try fewer taps")


def _error_cones(response: Complex, target: ErrorModel, unit: float) -> Array:
    """hypot(strength · |K − ideal|, floor) ≤ t."""
    t, one = np.eye(response.shape[1])[-2:]
    miss = (response - np.outer(target.ideal, one)) * target.strength[:, None] / unit
    floor = np.outer(target.floor / unit, one)
    return np.stack([np.broadcast_to(t, miss.shape), miss.real, miss.imag, floor], axis=1)


def _gain_cones(ratio: Complex) -> Array:
    """|K| ≤ 1, given the ratio 1 + e of K to the exact delay.

    That leaves a good filter only a sliver of room, too thin for a solver. But it is also
    |e|² ≤ −2 Re e, and that can be scaled by s, the size of e, into a cone of ordinary shape.
    """
    one = np.eye(ratio.shape[1])[-1]
    e = ratio - one
    s = np.minimum(np.linalg.norm(e, axis=1, keepdims=True), 1)
    loss, spread = -e.real / s, e * np.sqrt(2 / s)
    return np.stack([loss + one, loss - one, spread.real, spread.imag], axis=1) / 2
