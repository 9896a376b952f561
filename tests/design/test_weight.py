import numpy as np
import pytest
from scipy import signal

import fdfaudio as fdf
from fdfaudio import Weight

OMEGA = np.geomspace(0.01, 30, 50)
TOP, BOTTOM = [2, 0, 8], [1, 3, 5, 4, 1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Weight(*signal.tf2zpk(TOP, BOTTOM)),
        lambda: Weight.from_tf([0, *TOP], BOTTOM),
        lambda: Weight.from_system(signal.lti(TOP, BOTTOM)),
        lambda: Weight.from_system(signal.lti(TOP, BOTTOM).to_zpk()),
        lambda: Weight.from_system(signal.lti(TOP, BOTTOM).to_ss()),
    ],
)
def test_every_form_gives_the_same_weight(make):
    assert make().response(OMEGA) == pytest.approx(signal.freqs(TOP, BOTTOM, OMEGA)[1])


@pytest.mark.parametrize(
    ("family", "db"),
    [("butterworth", -3.01), ("bessel", -3.01), ("chebyshev", -0.5), ("repeated", -15.05)],
)
def test_a_lowpass_has_its_stated_gain_at_a_cutoff_in_hz(family, db):
    weight = Weight.lowpass(family, 5, cutoff_hz=6000, sample_rate=48000)
    assert weight.order == 5
    assert 20 * np.log10(abs(weight.response([0, np.pi / 4]))) == pytest.approx([0, db], abs=0.01)


def test_weights_multiply():
    one, two = Weight([-2], [-1, -3], 4), Weight.lowpass("bessel", 3, cutoff=2)
    expected = 3 * one.response(OMEGA) * two.response(OMEGA)
    assert (3 * one * two).response(OMEGA) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Weight([], [0.1], 1), "unstable"),
        (lambda: Weight([], [1j, -1j], 1), "unstable"),
        (lambda: Weight([-1], [-2], 1), "strictly proper"),
        (lambda: Weight([], [], 1), "strictly proper"),
        (lambda: Weight([], [-1 + 1j], 1), "conjugate"),
        (lambda: Weight([], [-1] * 33, 1), "at most 32"),
        (lambda: Weight([], [np.nan], 1), "finite"),
        (lambda: Weight([], [-1], 0), "gain"),
        (lambda: Weight([], [-1e-9], 1), "out of range"),
        (lambda: Weight.from_tf([1], [0]), "denominator"),
        (lambda: Weight.from_system(signal.dlti([1], [1, 0.5])), "continuous-time"),
        (lambda: Weight.lowpass("gaussian", 2, cutoff=1), "family"),
        (lambda: Weight.lowpass("elliptic", 2, cutoff=1), "odd order"),
        (lambda: Weight.lowpass("bessel", 10**9, cutoff=1), "from 1 to 32"),
        (lambda: Weight.lowpass("bessel", 2, cutoff_hz=1000), "sample_rate"),
        (lambda: Weight.fit(np.zeros(5000)), "silent"),
        (lambda: Weight.fit(np.ones(10)), "at least 256 frames"),
        (lambda: Weight.fit(np.full(5000, np.nan)), "NaN"),
    ],
)
def test_a_bad_weight_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def shaped_noise(weight, frames=2**16):
    white = np.fft.rfft(np.random.default_rng(1).standard_normal(frames))
    return np.fft.irfft(white * weight.response(np.linspace(0, np.pi, len(white))))


def test_a_fit_follows_the_spectrum_and_falls_beyond_nyquist():
    source = Weight([], [-0.1, -0.2 + 1j, -0.2 - 1j], 1)
    fitted = Weight.fit(shaped_noise(source), order=10)
    inside = np.linspace(0.05, 2.7, 100)
    db = 20 * np.log10(abs(fitted.response(inside) / source.response(inside)))
    assert fitted.order == 10
    assert np.std(db) < 1.5
    assert abs(fitted.response(2 * np.pi - 2.7)) < abs(fitted.response(2.7)) / 10


def test_a_fit_keeps_a_lone_partial_far_above_the_noise():
    x = np.sin(0.15 * np.arange(2**15)) + 1e-4 * np.random.default_rng(0).standard_normal(2**15)
    partial, noise = abs(Weight.fit(x).response([0.15, 1.5]))
    assert 20 * np.log10(partial / noise) > 70


def test_a_filter_for_the_fitted_weight_beats_a_general_one_on_that_material():
    x = shaped_noise(Weight.lowpass("butterworth", 6, cutoff=0.8))
    spectrum = np.fft.rfft(x)
    theta = np.linspace(0, np.pi, len(spectrum))

    def error(b):
        return np.linalg.norm(spectrum * (signal.freqz(b, 1, theta)[1] - np.exp(-3.3j * theta)))

    own = fdf.design_fir(Weight.fit(np.column_stack([x, -x])), 3.3, 8).b
    assert error(own) < error(fdf.FilterTable.shipped("hinf8").taps_at(3.3)[1]) / 3
