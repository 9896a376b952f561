"""The primitives, as someone's own `@njit` functions use them."""

import numba
import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.filters import NAMES, resolve_filter
from fdfkernels.primitives import add, ideal, new_ring, noise, read, response, tune, write
from support import signals

FILTERS = [*NAMES, fdf.ClosedForm(0), fdf.ClosedForm(10)]


@numba.njit
def delayed(x, delays, ring, filter):
    y = np.empty_like(x)
    for n in range(len(x)):
        write(ring, n, x[n])
        y[n] = read(ring, n, delays[n], filter)
    return y


@numba.njit
def tuned(period, omega, filter):
    delay, gain = tune(period - 1, ideal(1.0, omega), omega, filter)
    return delay, gain, response(delay, omega, filter)


@numba.njit
def noises(seed, y):
    for n in range(len(y)):
        y[n] = noise(seed, n)
    return y


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-13)])
def test_read_applies_the_filters_taps(filter, dtype, tolerance):
    x, delays = signals.noise(1500).astype(dtype), 160 * (signals.noise(1500)[::-1] + 0.5)
    delays[500:502] = 0, 160
    y = delayed(x, delays, new_ring(160, dtype), fdf.interpolator(filter, dtype))
    past = np.r_[x, np.zeros(300)]
    for n, delay in enumerate(delays):
        skip, taps = resolve_filter(filter).taps_at(delay)
        assert abs(y[n] - taps @ past[n - skip - np.arange(len(taps))]) < tolerance


@pytest.mark.parametrize("filter", NAMES)
def test_a_wild_delay_reads_within_the_ring(filter):
    x, delays = np.ones(600), np.resize([np.nan, -5, -np.inf, np.inf, 1e300, 5000.5], 600)
    y = delayed(x, delays, new_ring(10, np.float64), fdf.interpolator(filter, np.float64))
    assert (y.reshape(-1, 6)[:, :3] == 1).all()
    assert abs(y).max() < 2


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("period", [8.3, 10.5, 109.09, 1745.45])
def test_tune_puts_a_pole_where_it_is_asked(filter, period):
    omega = complex(2 * np.pi / period, 1e-4)
    delay, gain, reported = tuned(period, omega, fdf.interpolator(filter, np.float64))
    skip, taps = resolve_filter(filter).taps_at(delay)
    true = taps @ np.exp(-1j * omega * (skip + np.arange(len(taps))))
    assert abs(delay + 1 - period) < 0.5
    assert reported == pytest.approx(true, abs=1e-12)
    assert gain * true * np.exp(-1j * omega) == pytest.approx(1, abs=1e-5)


def test_noise_is_white_uniform_and_repeatable():
    y, same, other = (noises(seed, np.empty(100_000)) for seed in (0, 0, 1))
    assert np.array_equal(y, same)
    assert np.histogram(y, 10, (-1, 1))[0] == pytest.approx(10_000, rel=0.04)
    spectrum = np.fft.rfft(y)
    assert abs(np.fft.irfft(abs(spectrum) ** 2)[1:]).max() < 0.02 * (y @ y)
    assert abs(np.fft.irfft(spectrum * np.fft.rfft(other).conj())).max() < 0.02 * (y @ y)


@pytest.mark.parametrize("max_delay", [-1, np.nan, np.inf])
def test_a_ring_of_impossible_length_is_refused(max_delay):
    with pytest.raises(ValueError, match="max_delay must be from 0"):
        new_ring(max_delay)


@pytest.mark.parametrize("filter", NAMES)
def test_from_python_add_is_the_transpose_of_read(filter):
    prepared, ring, x = (
        fdf.interpolator(filter, np.float64),
        new_ring(200, np.float64),
        signals.noise(300),
    )
    for n, sample in enumerate(x):
        write(ring, n, float(sample))
    for delay in (0.4, 42.7, 150.2):
        added = new_ring(200, np.float64)
        add(added, 299, delay, 1.0, prepared)
        weights = [read(added, n, 0.0, prepared) for n in range(300)]
        assert weights @ x == pytest.approx(read(ring, 299, delay, prepared), abs=1e-12)


def test_python_can_tune():
    omega, filter = complex(0.06), fdf.interpolator("hinf16", np.float64)
    found = tune(2 * np.pi / 0.06 - 1, ideal(1.0, omega), omega, filter=filter)
    assert found == pytest.approx(tuned(2 * np.pi / 0.06, omega, filter)[:2])


@pytest.mark.parametrize("call", [delayed, lambda x, d, ring, filter: read(ring, 0, 1.0, filter)])
@pytest.mark.parametrize(
    ("ring", "filter", "message"),
    [
        (new_ring(9, np.float64), fdf.interpolator("hinf8"), r'"hinf16", np.float64\)'),
        (new_ring(9), "hinf16", r'pass fdfaudio.interpolator\("hinf16"\)'),
        (np.zeros((9, 9)), fdf.interpolator("hinf8"), "a ring that new_ring has made"),
    ],
)
def test_a_wrong_ring_or_filter_is_told_what_to_pass(call, ring, filter, message):
    with pytest.raises(TypeError, match=message):
        call(np.ones(3), np.ones(3), ring, filter)


@pytest.mark.parametrize("filter", NAMES)
def test_taps_are_of_one_delay(filter):
    with pytest.raises(TypeError, match="delay must be one number"):
        resolve_filter(filter).taps_at(np.array([1.5, 2.5]))
