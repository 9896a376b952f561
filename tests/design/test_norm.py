"""The lifted model against the alias sum, the paper's formulas and a simulation."""

import numpy as np
import pytest
from scipy import linalg, signal

import fdfaudio as fdf
from fdfaudio.design import error_response, lagrange, lift, lower_bound, thiran
from fdfaudio.design.realisation import realise
from support.weights import KINDS, alias_sum, random_weight

RESONANT = fdf.Weight([-2], [-0.3, -0.2 + 1.2j, -0.2 - 1.2j], 0.3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", range(1, 17))
def test_the_lifted_norm_is_the_alias_sum(order, kind):
    rng = np.random.default_rng([order, KINDS.index(kind)])
    weight = random_weight(rng, order, kind)
    m, d = rng.integers(1, 6), rng.uniform(0.05, 0.95)
    delay = [m + d, d, m, m + d][(order + KINDS.index(kind)) % 4]  # m = 0 and d = 0 too
    b, a = rng.normal(0, 0.5, 6), [1, rng.uniform(-0.8, 0.8)]

    theta = np.r_[np.linspace(0, np.pi, 2000), abs(np.angle(np.exp(1j * np.imag(weight.poles))))]
    gain = error_response(weight, delay, b, a, frequency=theta)
    probes = [gain.argmax(), 0, 1999, *rng.integers(2000, size=5)]
    expected = alias_sum(weight, delay, b, a, theta[probes])
    assert gain[probes] == pytest.approx(expected, rel=1e-4, abs=1e-13)
    assert fdf.error_norm(weight, delay, b, a) == pytest.approx(expected[0], rel=5e-3)
    assert fdf.error_norm(weight, delay, b, a) >= gain.max() * (1 - 1e-7)


def test_a_resonance_far_narrower_than_the_grid_is_found():
    weight = fdf.Weight([], [-1e-6 + 7.3j, -1e-6 - 7.3j], 1)
    expected = alias_sum(weight, 0.4, [0.6, 0.4], [1], np.array([7.3 - 2 * np.pi]))
    assert fdf.error_norm(weight, 0.4, [0.6, 0.4]) == pytest.approx(expected[0], rel=1e-6)


@pytest.mark.parametrize("cutoff", [1e-3, 0.1, 3, 2000])
@pytest.mark.parametrize("d", [0.1, 0.5])
def test_theorem_2_gives_the_norm_and_the_bound(cutoff, d):
    weight = fdf.Weight([], [-cutoff], cutoff)
    expected = pytest.approx(fdf.closed_form_error(d, cutoff), rel=1e-7)
    assert fdf.error_norm(weight, 2 + d, [0, 0, *fdf.closed_form(d, cutoff)]) == expected
    assert lower_bound(weight, 2 + d) == expected


def test_bd_is_a_root_of_lemma_1s_matrix():
    A, B, C = realise(RESONANT.zeros, RESONANT.poles, RESONANT.gain)

    def M(t):  # Remark 1
        F = linalg.expm(np.block([[-A, np.outer(B, B)], [0 * A, A.T]]) * t)
        return F[3:, 3:].T @ F[:3, 3:]

    corner = linalg.expm(A * 0.3) @ M(0.7) @ C
    expected = np.block([[M(1), corner[:, None]], [corner, C @ M(0.7) @ C]])
    Bd = lift(RESONANT, 0.3).state_space().Bd
    assert Bd @ Bd.T == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("delay", [0.3, 1.0, 4.6])
def test_the_discrete_system_has_the_same_error_gain(delay):
    Ad, Bd, C1, C2 = lift(RESONANT, delay).state_space()
    b, theta = [0.2, 0.7, 0.1], np.linspace(0, np.pi, 9)
    gains = [
        np.linalg.norm((C1 - K * C2) @ np.linalg.solve(z * np.eye(len(Ad)) - Ad, Bd))
        for z, K in zip(np.exp(1j * theta), signal.freqz(b, 1, theta)[1], strict=True)
    ]
    assert gains == pytest.approx(alias_sum(RESONANT, delay, b, [1], theta), rel=1e-6)


@pytest.mark.parametrize(("b", "a"), [(lagrange(1.25, 4), [1]), thiran(1.25, 1)])
def test_the_worst_input_of_a_simulation_meets_the_norm(b, a):
    """Simulate on a grid of 64 steps a sample, and find the worst input by power iteration."""
    steps, frames, delay = 64, 600, 1.25
    t = np.arange(60 * steps) / steps
    _, impulse = signal.impulse((RESONANT.zeros, RESONANT.poles, RESONANT.gain), T=t)
    lag = round(delay * steps)

    def error(w):
        v = signal.oaconvolve(w, impulse / steps)[: len(w)]
        return np.pad(v, (lag, 0))[: len(v) : steps] - signal.lfilter(b, a, v[::steps])

    def adjoint(e):
        v = np.zeros(frames * steps + lag)
        v[:-lag:steps] += e
        v[lag::steps] -= signal.lfilter(b, a, e[::-1])[::-1]
        return signal.oaconvolve(v[lag:][::-1], impulse)[: frames * steps][::-1]

    w = np.random.default_rng(0).standard_normal(frames * steps)
    for _ in range(60):
        w /= np.sqrt(w @ w / steps)
        e = error(w)
        w = adjoint(e)
    norm = fdf.error_norm(RESONANT, delay, b, a)
    assert 0.99 * norm < np.linalg.norm(e) < 1.001 * norm


def test_a_long_plain_delay_changes_nothing():
    b = lagrange(1.25, 4)
    far = fdf.error_norm(RESONANT, 100_001.25, np.pad(b, (100_000, 0)))
    assert far == pytest.approx(fdf.error_norm(RESONANT, 1.25, b), rel=1e-6)


@pytest.mark.parametrize(
    ("delay", "b", "a", "cause"),
    [
        (-1, [1], [1], "delay"),
        (np.nan, [1], [1], "delay"),
        (0.5, [], [1], "non-empty"),
        (0.5, [np.inf], [1], "finite"),
        (0.5, [1], [0, 1], r"a\[0\]"),
        (0.5, [1], [1, -1.5], "unstable"),
        (0.5, np.ones(5000), [1], "from 1 to 4096"),
    ],
)
def test_a_bad_filter_names_its_cause(delay, b, a, cause):
    with pytest.raises(ValueError, match=cause):
        fdf.error_norm(RESONANT, delay, b, a)
