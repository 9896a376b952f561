"""The loop: where repeats fall, and that nothing breaks it."""

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.filters import NAMES
from support.signals import RATE, impulse, in_blocks, noise, sine, spectrum


def wet_echo(samples, channels=1, **settings):
    return fdf.Echo(RATE, channels, time_ms=samples * 1000 / RATE, mix=1, **settings)


@pytest.mark.parametrize("filter", NAMES)
def test_an_echo_of_10_ms_appears_at_frame_480(filter):
    y = fdf.Echo(RATE, filter=filter, time_ms=10, feedback=0.5, mix=0.25).process(impulse(1000))
    expected = 0.75 * impulse(1000) + 0.25 * impulse(1000, 480) + 0.125 * impulse(1000, 960)
    assert np.array_equal(y, expected)


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize("delay", [1, 1.5, 2.25, 7.3, 15.5, 16, 17.5, 31.9, 33.1, 100.7])
def test_the_loop_follows_its_equation_down_to_one_sample(filter, delay):
    x, echo = noise(400) / 5, wet_echo(delay, filter=filter, feedback=-0.7)
    skip, h = echo.filter.taps_at(delay - 1)
    line, expected = np.zeros(600), np.zeros(400)
    for n in range(400):
        expected[n] = h @ line[200 + n - 1 - skip - np.arange(len(h))]
        line[200 + n] = x[n] - 0.7 * expected[n]
    np.testing.assert_allclose(echo.process(x), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("sizes", [[1], [64], [4096], range(1, 400)], ids=str)
def test_a_short_loop_rings_at_its_pitch_in_blocks_of_any_size(sizes):
    x = impulse(24_000)
    whole = wet_echo(RATE / 440, feedback=0.99).process(x)
    echo = wet_echo(RATE / 440, feedback=0.99)
    assert np.array_equal(in_blocks(lambda at: echo.process(x[at]), len(x), sizes), whole)
    hz, db = spectrum(whole)
    near = (hz > 220) & (hz < 660)
    assert hz[near][db[near].argmax()] == pytest.approx(440, abs=0.05)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
def test_one_bad_sample_is_one_silent_sample(bad, dtype):
    x, settings = sine(440, 4000).astype(dtype), {"feedback": 0.5, "high_cut_hz": 3000}
    x[1000] = 0
    expected = wet_echo(100.5, **settings).process(x)
    x[1000] = bad
    assert np.array_equal(wet_echo(100.5, **settings).process(x), expected)


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize("feedback", [0.99, -0.99])
@pytest.mark.parametrize(("depth_ms", "rate_hz"), [(0, 0), (0.4, 20), (20, 20)])
def test_maximum_feedback_stays_bounded_for_a_minute(filter, feedback, depth_ms, rate_hz):
    x = np.zeros(60 * RATE, np.float32)
    x[:4800] = 2 * noise(4800)
    sweep = {"time_ms": 0.2396, "depth_ms": depth_ms, "rate_hz": rate_hz, "shape": "sine"}
    y = fdf.Flanger(RATE, filter=filter, feedback=feedback, mix=1, **sweep).process(x)
    assert abs(y).max() < 6
    assert abs(y[-RATE:]).max() < 1e-4


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("damping", [{}, {"low_cut_hz": 100, "high_cut_hz": 3000}])
def test_silence_brings_exact_zero_and_no_subnormals(dtype, damping):
    echo = wet_echo(10, feedback=0.5, **damping)
    y = echo.process(impulse(RATE).astype(dtype))
    assert not y[-1000:].any()
    assert abs(y[y != 0]).min() >= np.finfo(dtype).tiny
    echo.update(time_ms=500, transition="crossfade")  # to listen to what the line holds
    assert not echo.process(np.zeros(RATE, dtype)).any()


def test_the_loop_is_linear_at_ordinary_levels_and_levels_off_gently_above():
    levels = np.linspace(0, 8, 400)
    x = np.concatenate([levels, np.zeros(2000)])
    second_repeat = wet_echo(960, feedback=0.5).process(x)[1920:2320]
    assert np.array_equal(second_repeat[levels <= 2], levels[levels <= 2] / 2)
    assert second_repeat.max() == 2
    assert abs(np.diff(second_repeat, 2)).max() < 1e-4


def test_ping_pong_alternates():
    x = np.column_stack([impulse(2000), impulse(2000)])
    y = wet_echo(480, 2, feedback=0.5, ping_pong=True).process(x)
    assert np.array_equal(y[[480, 960, 1440, 1920]], [[1, 0], [0, 0.5], [0.25, 0], [0, 0.125]])
    assert np.count_nonzero(y) == 4


@pytest.mark.parametrize(
    ("damping", "corner", "kept", "lost"),
    [({"high_cut_hz": 1000}, 1000, 50, 10_000), ({"low_cut_hz": 300}, 300, 8000, 30)],
)
def test_damping_filters_each_trip_round_the_loop(damping, corner, kept, lost):
    y = wet_echo(4800, feedback=0.5, cut_first=False, **damping).process(impulse(14_400))
    assert y[4800] == 1
    db = 20 * np.log10(abs(np.fft.rfft(2 * y[9600:], RATE)) + 1e-12)
    assert db[[kept, corner, lost]] == pytest.approx([0, -3, -20], abs=0.7)


def test_the_tail_ends_once_it_has_fallen_by_96_db():
    echo = wet_echo(480, feedback=0.6)
    y = echo.process(impulse(2 * echo.tail_frames))
    assert abs(y[echo.tail_frames + 1 :]).max() < 2**-16 < abs(y[echo.tail_frames - 480 :]).max()
