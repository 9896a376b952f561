"""The fractional write is the transpose of the read."""

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.filters import NAMES

random = np.random.default_rng


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-11)])
@pytest.mark.parametrize(("shape", "axis"), [((500,), None), ((500, 3), None), ((3, 500), -1)])
def test_the_dot_product_with_sample_at(shape, axis, dtype, tolerance):
    x, positions = random(0).normal(size=shape).astype(dtype), random(1).uniform(-90, 590, (40, 9))
    positions[0, :5] = 0, 499, 17, -1e300, 1e300
    read = fdf.sample_at(x, positions, axis=axis)
    values, y = random(2).normal(size=read.shape), np.zeros_like(x)
    fdf.add_at(y, positions, values, axis=axis)
    assert (x * y).sum() == pytest.approx((read * values).sum(), abs=tolerance)


@pytest.mark.parametrize("filter", [*NAMES, "precise", "lagrange4"])
def test_any_filter_writes_the_taps_that_it_reads_with(filter):
    for position in (200.0, 200.3, 200.9999):
        y, expected = np.ones(400), np.ones(400)
        fdf.add_at(y, position, 2, filter=filter)
        skip, taps = fdf.resolve_filter(filter).taps_at(399 - position)
        expected[399 - skip - np.arange(len(taps))] += 2 * taps
        assert y == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_an_impulse_is_exact_to_20_khz(rate, dtype):
    omega = 2 * np.pi * np.fft.rfftfreq(1024)
    for position in 500 + random(0).random(50):
        fdf.add_at(y := np.zeros(1024, dtype), position, 1)
        error = np.fft.rfft(y.astype(float)) - np.exp(-1j * omega * position)
        assert abs(error[omega <= 2 * np.pi * 20_000 / rate]).max() < 1e-6


def test_a_complex_batch_through_the_precise_filter():
    x, positions = (
        random(0).normal(size=(2, 300, 3, 2)) @ [1, 1j],
        random(1).uniform(0, 300, (4, 5)),
    )
    read = fdf.sample_at(x, positions, axis=1, filter="precise")
    values, y = random(2).normal(size=(*read.shape, 2)) @ [1, 1j], np.zeros_like(x)
    fdf.add_at(y, positions, values, axis=1, filter="precise")
    assert (x * y).sum() == pytest.approx((read * values).sum(), abs=1e-11)


def test_a_whole_position_is_one_sample_and_a_view_is_added_to():
    y = np.zeros((9, 2))
    fdf.add_at(y[::-1, 1], [2, 2, 8], [1, 2, 4])
    fdf.add_at(y, [], 1)
    assert y.T.tolist() == [[0] * 9, [4, 0, 0, 0, 0, 0, 3, 0, 0]]


@pytest.mark.parametrize(
    ("y", "positions", "values", "message"),
    [
        ([0.0] * 9, 1, 1, "in place.* not a list"),
        (np.zeros(9, int), 1, 1, "not an array of int"),
        (np.broadcast_to(0.0, 9), 1, 1, "read-only"),
        (np.zeros(9), np.nan, 1, "positions must be finite"),
        (np.zeros(9), 1, np.inf, "values must be finite"),
        (np.zeros((9, 2)), [1, 2, 3], [1, 2, 3], r"do not fit .* \(3, 2\)"),
    ],
)
def test_bad_arguments(y, positions, values, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fdf.add_at(y, positions, values)


@pytest.mark.parametrize("filter", ["transparent", "hinf16", "closed-form"])
@pytest.mark.parametrize("shape", [(300,), (300, 2)])
def test_the_values_and_the_positions_may_be_part_of_y(filter, shape):
    y = random(0).uniform(0, 300, shape)
    positions, expected = y.reshape(300, -1)[::-1, 0], y.copy()
    fdf.add_at(expected, positions.copy(), y.copy(), filter=filter)
    fdf.add_at(y, positions, y, filter=filter)
    assert np.array_equal(y, expected)
