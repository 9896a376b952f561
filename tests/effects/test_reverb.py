"""The reverb: its decay, its density, and what the interpolation filter does to its highs."""

import numpy as np
import pytest

import fdfaudio as fdf
from support.character_measures import decay_s, echo_density, flatness, reverb_response
from support.signals import RATE, db, noise, played


@pytest.mark.parametrize(
    ("seconds", "size", "depth_ms"), [(2, 0.6, 0.6), (1, 0.2, 0), (3, 0.6, 4), (6, 1, 1)]
)
def test_the_decay_is_as_set_at_every_pitch(seconds, size, depth_ms):
    y = reverb_response(1.2 * seconds, decay_s=seconds, size=size, depth_ms=depth_ms)
    assert [decay_s(y, hz) for hz in (250, 2000, 12_000)] == pytest.approx([seconds] * 3, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("filter", "most"), [("lagrange4", 0.93), ("linear", 0.85)])
def test_lesser_filters_lose_the_highs(filter, most):
    y = reverb_response(4, decay_s=3, depth_ms=4, filter=filter)
    assert decay_s(y, 250) == pytest.approx(3, rel=0.05)
    assert decay_s(y, 12_000) < 3 * most


def test_damping_shortens_the_highs_alone():
    y = reverb_response(4, decay_s=3, damping=1 / 3)
    assert decay_s(y, 250) == pytest.approx(3, rel=0.05)
    assert decay_s(y, 6000) == pytest.approx(1.5, rel=0.15)


def test_it_is_denser_and_flatter_than_zita_rev1():
    """Its figures are those of benchmarks/character.py."""
    y = reverb_response(3)
    for seconds, zita in {0.05: 0.01, 0.1: 0.03, 0.2: 0.27, 0.4: 0.7}.items():
        assert echo_density(y, seconds) > zita + 0.1
    assert flatness(y, 2) > 0.65 + 0.1


def test_the_pre_delay_only_delays():
    now, later = (reverb_response(0.5, pre_delay_ms=ms, depth_ms=0) for ms in (0, 100))
    assert np.flatnonzero(abs(now).max(axis=1))[0] < 48
    np.testing.assert_allclose(later[4800:], now[:-4800], atol=1e-6)


@pytest.mark.parametrize(("width", "likeness"), [(0, 1), (1, 0)])
def test_the_width_sets_how_alike_the_sides_are(width, likeness):
    left, right = reverb_response(2, width=width).T
    assert np.corrcoef(left, right)[0, 1] == pytest.approx(likeness, abs=0.1)
    assert db(left.std() / right.std()) == pytest.approx(0, abs=0.7)


def test_a_freeze_holds_all_of_the_tail_and_ignores_the_input():
    x = noise(31 * RATE, 2).astype(np.float32)
    x[RATE:] *= np.linspace(1, 5, 30 * RATE, dtype=np.float32)[:, None] ** 2
    y = played(fdf.Reverb(RATE, 2, mix=1, depth_ms=3), x, {RATE // 2: {"freeze": True}})[RATE:]
    for part in (y[1:], np.diff(y, axis=0)):
        assert np.ptp(db(part[: 28 * RATE].reshape(7, -1).astype(float).std(axis=1))) < 0.3
