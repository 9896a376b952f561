"""A delay that plays faster than real time does not alias, in an array or in a file."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import files
from fdfaudio.core.units import Duration
from support import invoke

pytestmark = pytest.mark.filterwarnings("error")

N = np.arange(6000)
HIGH = 2 * np.pi * 20000 / 44100


def db(x):
    return 20 * np.log10(abs(x).max() + 1e-30)


@pytest.mark.parametrize("speed", [1.11, 1.5, 2, 7.3, 100, -1.5])
@pytest.mark.parametrize(("filter", "floor_db"), [("transparent", -135), ("precise", -170)])
def test_what_would_alias_goes_and_the_rest_is_exact(speed, filter, floor_db):
    high, low = 2 * np.pi * np.array([2721, 2700 // abs(speed)]) / len(N)
    x = np.sin(high * N) + np.sin(low * N)
    y = fdf.delay(x, (1 - speed) * N, filter, edges="wrap")
    assert db(y - np.sin(low * speed * N)) < floor_db


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_it_is_varispeed_with_any_filter(dtype):
    x = np.random.default_rng(0).normal(0, 0.1, (len(N), 2)).astype(dtype)
    x[100] = np.nan
    y = fdf.delay(x, -0.5 * N, "closed-form")
    assert y.dtype == dtype
    assert db(y[:4000] - fdf.varispeed(x, 1.5)) < -120


def test_the_cut_off_follows_the_speed_of_each_output():
    swing = 500 * np.sin(N / 500)  # speeds from 0 to 2
    speeds, delays = 1 - np.cos(N / 500), np.c_[swing, np.full(len(N), 3)]
    x = np.sin(2 * np.pi * 2400 / len(N) * N)
    y = fdf.delay(x, delays, edges="wrap")
    assert db(y[speeds > 1.26, 0]) < -135
    assert db((y[:, 0] - np.sin(0.8 * np.pi * (N - swing)))[speeds < 1.13]) < -120
    assert_array_equal(y[:, 1], np.roll(x, 3))


def test_jumps_and_slow_changes_are_read_as_a_line_reads_them():
    x, rng = np.random.default_rng(0).normal(size=len(N)), np.random.default_rng(1)
    for delays in np.repeat([900, 60.5, 400], 2000), rng.uniform(60, 900, len(N)), 900 - N / 25:
        line = fdf.DelayLine(900, filter="transparent")
        assert_allclose(fdf.delay(x, delays), line.process(x, delays), rtol=0, atol=1e-9)


def test_a_ramp_is_filtered_right_up_to_its_jumps():
    y = fdf.delay(np.sin(2 * np.pi * 2721 / len(N) * N), -0.5 * (N % 500), edges="wrap")
    assert db(y) < -135


@pytest.mark.parametrize(("channels", "outputs", "curves"), [(2, 2, 1), (2, 2, 2), (1, 2, 2)])
@pytest.mark.parametrize("size", [333, 100_000])
def test_a_stream_gives_what_the_array_does(channels, outputs, curves, size):
    times = [0, 1000, 3000, 3500, 68_000, 69_000]
    rows = np.array([[0, 0, -1500, 900, 900, 0], [700, 0, 0, 50, 50, -2000]])[:curves]
    x = np.random.default_rng(0).normal(size=(72_000, channels))
    times_and_rows = [[Duration(v, in_samples=True) for v in row] for row in (times, *rows)]
    curve = files.Curve(times_and_rows[0], times_and_rows[1:])
    shift = files.Shift(44100, channels, curve, outputs=outputs)
    padded = np.pad(x, ((0, shift.lead), (0, 0)))
    y = np.concatenate([shift.process(padded[n : n + size]) for n in range(0, len(padded), size)])
    delays = np.column_stack([np.interp(np.arange(len(x)), times, row) for row in rows])
    assert_allclose(y[shift.lead :], fdf.delay(x, delays), rtol=0, atol=1e-9)


def test_a_steep_curve_on_a_file(tmp_path):
    source, curve, target = (tmp_path / name for name in ("in.wav", "curve.csv", "out.wav"))
    soundfile.write(source, 0.5 * np.sin(HIGH * N), 44100, "FLOAT")
    curve.write_text("time_smp,delay_smp\n0,0\n6000,-3000\n")
    assert invoke("delay", source, target, "--curve", curve).stderr == ""
    assert db(soundfile.read(target)[0][200:3800]) < -130
