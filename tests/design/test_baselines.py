import numpy as np
import pytest
from scipy import signal

import fdfaudio as fdf
from fdfaudio.design import h2_fir, kaiser_sinc, lagrange, thiran


def test_lagrange_is_exact_on_polynomials():
    n = np.arange(6)
    assert [lagrange(2.3, 6) @ n**k for k in n] == pytest.approx(2.3**n)


def test_kaiser_is_scipys_window_on_a_sinc():
    b = np.sinc(np.arange(8) - 3.5) * signal.windows.kaiser(17, 6)[1::2]
    assert kaiser_sinc(3.5, 8, beta=6) == pytest.approx(b / b.sum())


def test_thiran_is_an_allpass_with_the_delay_at_low_frequencies():
    filter = thiran(4.3, 4)
    assert abs(signal.freqz(*filter)[1]) == pytest.approx(1)
    assert signal.group_delay(filter, [0, 0.2])[1] == pytest.approx(4.3, abs=1e-6)
    with pytest.raises(ValueError, match="unstable"):
        thiran(2.5, 4)


def test_h2_solves_the_normal_equations_of_the_papers_cost():
    theta = (np.arange(20_000) + 0.5) * np.pi / 20_000
    power = abs(1 - np.exp(-0.1 - 1j * theta)) ** -2
    n = np.arange(12)
    gram = np.cos((n[:, None] - n)[..., None] * theta) @ power
    expected = np.linalg.solve(gram, np.cos((n - 5.5)[:, None] * theta) @ power)
    assert h2_fir(fdf.Weight([], [-0.1], 0.1), 5.5, 12) == pytest.approx(expected, abs=1e-5)
