import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.filters import NAMES
from support.signals import RATE, noise, sine


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize("delay", [10.25, 0.25, -10.25])
def test_the_delay_measures_as_asked(filter, delay):
    x, omega = sine(1000, 9600), 2 * np.pi * 1000 / RATE
    probe = np.exp(-1j * omega * np.arange(4800))
    ratio = (fdf.delay(x, delay, filter)[2400:7200] @ probe) / (x[2400:7200] @ probe)
    assert -np.angle(ratio) / omega == pytest.approx(delay, abs=0.01)


def test_a_short_shift_is_as_accurate_as_a_long_one():
    x = np.pad(noise(500), 200)
    assert np.array_equal(fdf.delay(x, 0.25)[:-100], fdf.delay(x, 100.25)[100:])


def test_a_moving_delay_is_as_accurate_as_the_centred_filter():
    n, table = np.arange(150_000), fdf.FilterTable.shipped("hinf32")
    centred = np.linspace(15, 16, 1000, endpoint=False)
    responses = [table.taps_at(d)[1] @ np.exp(-0.9j * (np.arange(32) - d)) for d in centred]
    delays = np.column_stack([40 * np.sin(n / 3000), -n / 2000])
    error = fdf.delay(np.sin(0.9 * n)[:, None] * [1, 1], delays, table) - np.sin(
        0.9 * (n - delays.T).T
    )
    assert abs(error[100:-200]).max() < 1.05 * abs(np.array(responses) - 1).max() < 1e-3


@pytest.mark.parametrize("delay", [0, 3, -3, 50, -50, 1e15, -1e15])
def test_whole_shifts_keep_the_length_and_the_samples(delay):
    x = noise(20).astype(np.float32)
    places = np.arange(20) - int(delay)
    expected = np.where((places >= 0) & (places < 20), x[places % 20], 0)
    y = fdf.delay(x, delay)
    assert y.dtype == np.float32
    assert np.array_equal(y, expected)


@pytest.mark.parametrize("frames", [0, 1, 3, 70_000])
def test_channels_take_one_delay_or_one_each(frames):
    x = noise(frames, 3)
    for delay in (0.5, [[0.5, -2.25, 7]]):
        alone = [fdf.delay(x[:, c], d) for c, d in enumerate(np.broadcast_to(delay, (1, 3))[0])]
        assert np.array_equal(fdf.delay(x, delay), np.column_stack(alone))


def test_a_delay_must_be_finite():
    with pytest.raises(ValueError, match="finite"):
        fdf.delay(np.zeros(4), np.inf)


def test_one_signal_takes_many_delays():
    x, delays = noise(300), [0, 1.5, -2.5]
    expected = np.column_stack([fdf.delay(x, d) for d in delays])
    assert np.array_equal(fdf.delay(x, [delays]), expected)
    assert np.array_equal(fdf.delay(x, np.tile(delays, (300, 1))), expected)
    assert np.array_equal(fdf.delay(x, np.c_[delays], axis=-1), expected.T)


def test_channels_first_audio_points_to_axis():
    with pytest.raises(ValueError, match="axis=-1"):
        fdf.delay(np.zeros((4, 48_000)), 1.5)
    x = noise(4, 1000)
    with pytest.warns(UserWarning, match="axis=-1"):
        fdf.delay(x, 1.5)
    assert np.array_equal(fdf.delay(x, 1.5, axis=1), fdf.delay(x.T, 1.5).T)
    with pytest.raises(ValueError, match="axis must"):
        fdf.delay(x, 1.5, axis=2)
