import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, signal

import fdfaudio as fdf
from fdfaudio.design import cones, fir, iir, measure_baselines, passivity
from support.weights import KINDS, alias_sum, peak_gain, random_weight

# Optima from an independent implementation, which sums the aliases.
REFERENCES = json.loads(Path(__file__).with_name("reference.json").read_text())
SHARP = fdf.Weight.lowpass("butterworth", 8, cutoff=np.pi / 2)


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: f"{case['name']}, {case['delay']}")
def test_reference_designs(case):
    zeros, poles = ([complex(*root) for root in case[key]] for key in ("zeros", "poles"))
    weight, delay = fdf.Weight(zeros, poles, case["gain"]), case["delay"]
    probe = fdf.error_norm(weight, delay, case["probe_taps"])
    assert probe == pytest.approx(case["probe_error"], rel=1e-4)

    finite, free = fdf.design_fir(weight, delay, case["taps"]), fdf.design_iir(weight, delay)
    assert len(finite.b) == case["taps"]
    assert finite.error == pytest.approx(case["best_fir_error"], rel=0.005)
    assert finite.lower_bound == pytest.approx(case["lower_bound"], rel=1e-4)
    assert free.error == pytest.approx(case["best_96_tap_error"], rel=0.01)
    assert max(len(free.b), len(free.a)) - 1 <= weight.order + int(delay)

    theta, impulse = np.linspace(0, np.pi, 400), np.eye(200)[0]
    for design in finite, free:
        gain = alias_sum(weight, delay, design.b, design.a, theta, aliases=100)
        assert design.error == pytest.approx(gain.max(), rel=1e-3)
        direct = signal.lfilter(design.b, design.a, impulse)
        assert signal.sosfilt(design.sos, impulse) == pytest.approx(direct, abs=1e-9)


@pytest.mark.parametrize(("cutoff", "delay"), [(0.1, 5.5), (0.02, 0.3), (2.0, 3.9)])
def test_a_first_order_weight_gives_theorem_2(cutoff, delay):
    weight, (m, d) = fdf.Weight([], [-cutoff], cutoff), divmod(delay, 1)
    taps = np.zeros(12)
    taps[int(m) : int(m) + 2] = fdf.closed_form(d, cutoff)
    finite = fdf.design_fir(weight, delay, 12)
    assert finite.b == pytest.approx(taps, abs=1e-7)
    for design in finite, fdf.design_iir(weight, delay):
        assert design.error == pytest.approx(fdf.closed_form_error(d, cutoff), rel=1e-6)


@pytest.mark.parametrize("order", range(1, 17))
def test_no_baseline_beats_the_fir_and_no_fir_the_iir(order):
    rng = np.random.default_rng(order)
    weight = random_weight(rng, order, KINDS[order % 4])
    taps = int(rng.integers(3, 17))
    delay = rng.uniform(0, 1 if order % 3 == 0 else taps - 1)
    design, rounding = fdf.design_fir(weight, delay, taps), 2e-12
    assert design.lower_bound <= design.error
    for name, baseline in measure_baselines(weight, delay, taps).items():
        if len(baseline.a) == 1:
            assert design.error <= 1.002 * baseline.error + rounding, name
    assert fdf.design_iir(weight, delay).error <= 1.005 * design.error + rounding


def test_the_iir_copes_with_a_notch_at_dc():
    weight = fdf.Weight([0, 0], [-0.07, -0.1, -0.2, -0.3, -0.5 + 1j, -0.5 - 1j, -1, -2], 1)
    design = fdf.design_iir(weight, 0.4)
    assert abs(np.roots(design.a)).max() < 1
    assert design.error <= 1.005 * fdf.design_fir(weight, 0.4, 48).error


@pytest.mark.parametrize(
    ("weight", "delay", "taps"),
    [(SHARP, 0.5, 16), (SHARP, 3.3, 8), (fdf.Weight.lowpass("chebyshev", 20, cutoff=1.5), 0.5, 16)],
)
def test_a_passive_filter_has_no_gain_and_beats_a_scaled_one(weight, delay, taps):
    free = fdf.design_fir(weight, delay, taps)
    passive = fdf.design_fir(weight, delay, taps, passive=True)
    assert peak_gain(passive.b) <= 1 + 1e-8 < peak_gain(free.b)
    scaled = fdf.error_norm(weight, delay, free.b / peak_gain(free.b))
    assert free.error <= 1.002 * passive.error < scaled


def test_ties_are_broken_so_that_taps_move_smoothly():
    weight = fdf.Weight.lowpass("butterworth", 4, cutoff=1)
    taps = np.array([fdf.design_fir(weight, d, 12).b for d in np.linspace(5.4, 5.6, 9)])
    assert abs(np.diff(taps, 2, axis=0)).max() < 2e-3


@pytest.mark.parametrize("design", [partial(fdf.design_fir, taps=8, centred=True), fdf.design_iir])
def test_a_long_delay_is_a_plain_delay_and_the_same_filter(design):
    near, far = design(SHARP, 100.25), design(SHARP, 1_000_100.25)
    assert not far.b[:1_000_000].any()
    assert np.array_equal(far.b[1_000_000:], near.b)
    assert far.error == near.error == pytest.approx(fdf.error_norm(SHARP, 100.25, near.b, near.a))


@pytest.mark.parametrize("delay", [0, 3])
def test_a_whole_delay_is_exact(delay):
    for design in fdf.design_fir(SHARP, delay, 4), fdf.design_iir(SHARP, delay):
        assert design.error == design.lower_bound == 0
        assert np.array_equal(signal.sosfilt(design.sos, np.eye(6)[0]), np.eye(6)[delay])


@pytest.mark.parametrize(
    ("delay", "taps", "cause"),
    [(5.5, 6, "too few taps"), (0.5, 129, "from 1 to 128"), (0.5, 2.5, "whole"), (-1, 4, "delay")],
)
def test_a_bad_request_names_its_cause(delay, taps, cause):
    with pytest.raises(ValueError, match=cause):
        fdf.design_fir(SHARP, delay, taps)


def test_a_solver_that_gives_up_is_an_error(monkeypatch):
    settings = cones.clarabel.DefaultSettings()
    settings.max_iter = 1
    monkeypatch.setattr(cones.clarabel, "DefaultSettings", lambda: settings)
    with pytest.raises(fdf.FdfError, match="solver failed"):
        fdf.design_fir(SHARP, 0.5, 8)


def test_a_search_for_passivity_that_gives_up_is_an_error(monkeypatch):
    monkeypatch.setattr(passivity, "nnls", lambda A, b, maxiter: optimize.nnls(A, b, maxiter=1))
    with pytest.raises(fdf.FdfError, match="could not be made passive"):
        fdf.design_fir(SHARP, 0.5, 16, passive=True)


def test_a_filter_that_is_worse_than_promised_is_an_error(monkeypatch):
    monkeypatch.setattr(fir.FirProblem, "solve", lambda *_: (np.full(8, 0.125), 1e-3))
    with pytest.raises(fdf.FdfError, match="failed its check"):
        fdf.design_fir(SHARP, 0.5, 8)


def test_a_recursion_that_wrongly_breaks_down_is_an_error(monkeypatch):
    monkeypatch.setattr(iir, "_riccati_gains", lambda *_: [None])
    with pytest.raises(fdf.FdfError, match="failed its check"):
        fdf.design_iir(SHARP, 0.5)
