"""What `delay`, `resample`, `varispeed` and `sample_at` share: shapes, rows and edges."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import fdfaudio as fdf
from support.signals import noise

WOW = 1 + 0.3 * np.sin(np.arange(500) / 40)
FUNCTIONS = {
    "delay": partial(fdf.delay, delay=-2.3),
    "resample": partial(fdf.resample, input_rate=3, output_rate=4),
    "steep": partial(fdf.resample, input_rate=19, output_rate=2),
    "varispeed": partial(fdf.varispeed, speed=WOW),
    "sample_at": partial(fdf.sample_at, positions=[-4.5, 7.25, 3, 298.5]),
}
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
PADS = {"zeros": "constant", "hold": "edge", "reflect": "reflect", "wrap": "wrap"}


@each_function
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_row_of_a_batch_is_what_it_would_be_alone(function, axis):
    x = np.moveaxis(noise(300, 3, 6), 0, axis).copy()
    assert np.array_equal(function(x, axis=axis), np.apply_along_axis(function, axis, x))


@each_function
def test_more_rows_than_a_line_has_channels(function):
    x = noise(1030, 40)
    assert np.array_equal(function(x, axis=-1)[-3], function(x[-3]))
    with pytest.raises(ValueError, match="axis=-1"):
        function(x.T)


@each_function
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_complex_signal_is_its_two_parts(function, dtype):
    x = (noise(2, 2, 300)[0] + 1j * noise(2, 2, 300)[1]).astype(dtype)
    y = function(x, axis=-1)
    assert y.dtype == dtype
    assert np.array_equal(y, function(x.real, axis=-1) + 1j * function(x.imag, axis=-1))


@each_function
def test_no_frames_and_bad_arguments(function):
    assert not function(np.zeros((0, 2)), edges="wrap").any()
    with pytest.raises(ValueError, match=r"edges must be one of .*'wrap'"):
        function(noise(9), edges="mirror")
    with pytest.raises(ValueError, match="axis must"):
        function(noise(9), axis=1)
    with pytest.raises(TypeError, match="divide"):
        function(np.arange(9))


def test_values_broadcast_over_the_rows():
    x, delays = noise(3, 2, 200), np.array([0.5, -7.25, 30]).reshape(3, 1, 1)
    expected = [fdf.delay(rows, d.item(), axis=-1) for rows, d in zip(x, delays, strict=True)]
    np.testing.assert_allclose(fdf.delay(x, delays, axis=-1), expected, atol=1e-13)
    moving = delays + np.linspace(0, 1, 200)
    y = fdf.delay(x[:1], moving, axis=-1)
    np.testing.assert_allclose(y[2, 1], fdf.delay(x[0, 1], moving[2, 0]), atol=1e-13)
    with pytest.raises(ValueError, match=r"has the shape \(3, 2, 1\)"):
        fdf.delay(x, np.ones((2, 3, 1)), axis=-1)
    with pytest.raises(ValueError, match=r"has the shape \(3, 2, 1\)"):
        fdf.delay(x, [1, 2, 3], axis=-1)


def test_each_row_may_have_its_own_speed_or_rate_and_ends_in_zeros():
    x, speeds = noise(4, 300), [0.5, 2, 1.25, 2]
    y = fdf.varispeed(x, np.c_[speeds], axis=-1)
    for row, heard, speed in zip(x, y, speeds, strict=True):
        alone = fdf.varispeed(row, speed)
        assert np.array_equal(heard, np.pad(alone, (0, 600 - len(alone))))
    assert np.array_equal(fdf.resample(x.T, [speeds], 1), y.T)
    curves = fdf.varispeed(x[0], np.column_stack([WOW, 2 * WOW]))
    assert np.array_equal(curves[:, 0], fdf.varispeed(x[0], WOW))
    with pytest.raises(ValueError, match=r"has the shape \(4, 1\)"):
        fdf.resample(x, speeds, 1, axis=-1)


def test_as_many_speeds_as_rows_get_a_warning():
    with pytest.warns(UserWarning, match=r"one for each frame.*\(4, 1\)") as caught:
        fdf.varispeed(noise(4, 300), [0.5, 1, 1.5, 2], axis=-1)
    assert caught[0].filename == __file__


def test_each_row_may_have_its_own_positions():
    x, positions = noise(2, 3, 50), np.random.default_rng(1).integers(0, 50, (2, 3, 7))
    y = fdf.sample_at(x, positions, axis=-1, per_row=True)
    assert np.array_equal(y, np.take_along_axis(x, positions, -1))
    assert np.array_equal(fdf.sample_at(x, positions % 3, axis=1), np.take(x, positions % 3, 1))


@pytest.mark.parametrize("edges", PADS)
@pytest.mark.parametrize("frames", [1, 7, 2500])
def test_edges_are_those_of_numpys_pad(edges, frames):
    x, margin = noise(frames), 3800
    long = np.pad(x, margin, PADS[edges])
    # Far out, a held sample is copied, and the padded one passes the filter's ripple.
    close = partial(np.testing.assert_allclose, rtol=1e-6 * (edges == "hold"), atol=1e-11)
    for delay in (0.3, -20.5, 3000.25, np.linspace(-3, 3, frames) + 400):
        places = margin + np.arange(frames) - delay
        close(fdf.delay(x, delay, edges=edges), fdf.sample_at(long, places))
    places = np.linspace(-3500, frames + 3500, 999)
    close(fdf.sample_at(x, places, edges=edges), fdf.sample_at(long, places + margin))
    for old, new in ((4, 5), (5, 2), (19, 2)):
        y = fdf.resample(x, old, new, edges=edges)
        close(y, fdf.resample(long, old, new)[margin * new // old :][: len(y)])
    y = fdf.varispeed(x, [2] * 300 + [3.5], edges=edges)
    close(y, fdf.varispeed(long, [2] * (300 + margin // 2) + [3.5])[margin // 2 :][: len(y)])


@pytest.mark.parametrize("rates", [(44_100, 48_000), (48_000, 16_000), (256, 1)])
def test_a_held_constant_stays_one(rates):
    np.testing.assert_allclose(fdf.resample(np.ones(1000), *rates, edges="hold"), 1, atol=3e-7)


def test_a_steep_ratio_takes_memory_in_proportion_to_the_audio():
    x = noise(2000, 1024)
    fdf.resample(x[:, 0], 256, 1)
    tracemalloc.start()
    fdf.resample(x, 256, 1)
    whole = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    fdf.Resampler(256, 1, 64).process(x[:, :64])
    stream = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert whole < x.nbytes and stream < 64e6


def test_clips_leave_no_trace_in_one_another_in_any_thread():
    clips = noise(8, 900) * 10.0 ** np.arange(-4, 4)[:, None]
    expected = [fdf.delay(clip, 0.3) for clip in clips[::-1]][::-1]
    with ThreadPoolExecutor(4) as pool:
        heard = list(pool.map(partial(fdf.delay, delay=0.3), np.tile(clips, (50, 1))))
    assert np.array_equal(heard, np.tile(expected, (50, 1)))
