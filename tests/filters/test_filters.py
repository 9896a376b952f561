from decimal import Decimal, localcontext

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.filters import resolve_filter


def theorem_2(d, c):
    """Both taps and the norm, as the paper prints them, in arithmetic that cannot overflow."""
    with localcontext(prec=900):
        d, c = Decimal(d), Decimal(c)

        def sinh(x):
            return (x.exp() - (-x).exp()) / 2

        a0 = sinh(c * (1 - d)) / sinh(c)
        a1 = (-c).exp() * ((c * d).exp() - a0)
        norm = (c * sinh(c * d) * sinh(c * (1 - d)) / sinh(c)).sqrt()
        return float(a0), float(a1), float(norm)


def test_the_papers_example():
    assert fdf.closed_form(0.5, cutoff=0.1) == pytest.approx((0.4993756504,) * 2, abs=1e-10)
    assert fdf.closed_form_error(0.5, cutoff=0.1) == pytest.approx(0.0499791831, abs=1e-10)


@pytest.mark.parametrize("cutoff", [1e-12, 1e-4, 0.1, 3, 50, 709, 711, 1500])
@pytest.mark.parametrize("d", [0.001, 0.3, 0.999])
def test_every_cutoff_is_accurate(d, cutoff):
    ours = (*fdf.closed_form(d, cutoff), fdf.closed_form_error(d, cutoff))
    assert ours == pytest.approx(theorem_2(d, cutoff), rel=1e-12, abs=1e-300)


def test_cutoff_zero_is_linear_interpolation():
    d = np.linspace(0, 1, 9)
    np.testing.assert_allclose(fdf.closed_form(d, 0), (1 - d, d), rtol=1e-15)
    assert not fdf.closed_form_error(d, 0).any()


@pytest.mark.parametrize("cutoff", [0, 0.02, 800, 1e300])
def test_whole_samples_need_no_filter(cutoff):
    assert np.array_equal(fdf.closed_form([0, 1], cutoff), np.eye(2))


@pytest.mark.parametrize(
    ("d", "cutoff", "cause"),
    [(1.5, 0.1, "0 to 1"), (np.nan, 0.1, "0 to 1"), (0.5, -1, "at least 0"), (0, np.inf, "finite")],
)
def test_bad_arguments_are_named(d, cutoff, cause):
    with pytest.raises(ValueError, match=cause):
        fdf.closed_form(d, cutoff)


def test_a_filter_is_a_name_a_file_or_itself(tmp_path):
    table = resolve_filter("hinf8")
    table.save(tmp_path / "mine.npz")
    assert resolve_filter(tmp_path / "mine.npz") == table
    assert resolve_filter(fdf.ClosedForm(0.3)).cutoff == 0.3
    with pytest.raises(ValueError, match="closed-form, hinf8"):
        resolve_filter("sinc")


def test_shipped_tables_load_by_name():
    assert fdf.FilterTable.load("hinf16").taps == 16
    assert fdf.design.load_weight("hinf16") == fdf.Weight(*resolve_filter("hinf16").weight)


def test_the_classics_are_what_their_names_say():
    n = np.arange(200.0)
    assert np.array_equal(fdf.delay(np.eye(4)[1], 0.25, "linear"), [0, 0.75, 0.25, 0])
    cubic = fdf.delay(n**3, 10.25, "lagrange")
    np.testing.assert_allclose(cubic[20:], (n[20:] - 10.25) ** 3, rtol=1e-12)
    window = np.kaiser(65, 7)[1::2] * np.sinc(np.arange(32) - 15.5)
    assert resolve_filter("kaiser32:7").taps_at(15.5)[1] == pytest.approx(window / window.sum())
    assert resolve_filter("lagrange64").peak_gain() < 1 + 1e-9
    with pytest.raises(ValueError, match="even number"):
        resolve_filter("kaiser7")


@pytest.mark.parametrize("name", ["linear", "kaiser", "hinf8", "transparent"])
def test_the_response_is_what_a_tone_meets(name):
    n = np.arange(400)
    y = fdf.DelayLine(80, filter=name).process(np.cos(2.5 * n), 70.3)
    expected = resolve_filter(name).response(70.3, 2.5) * np.exp(2.5j * n)
    np.testing.assert_allclose(y[200:], expected.real[200:], atol=1e-12)


def test_the_plot_shows_each_filters_error():
    error = fdf.plot_filters("linear", "transparent", sample_rate=44_100).axes[-1]
    linear, transparent = (line.get_xydata() for line in error.get_lines())
    khz, level = linear[100]
    assert level == pytest.approx(20 * np.log10(1 - np.cos(np.pi * khz / 44.1)), abs=0.1)
    assert transparent[transparent[:, 0] <= 20, 1].max() < -124
