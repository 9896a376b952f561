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
