"""The filter for float64: every audible tone within 170 dB, wherever it is played."""

import pickle
from functools import partial

import numba
import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.design import load_weight
from fdfaudio.design.lowpass import design_lowpass
from fdfaudio.resampling.lowpass import LOWPASSES
from fdfkernels import primitives
from support import invoke
from support.resampling_measures import (
    alias_level,
    best_kaiser,
    level,
    lowpass_errors,
    passband_error,
)
from support.signals import in_blocks, noise

PRECISE = fdf.resolve_filter("precise")
BAND = np.linspace(0, 2 * np.pi * 20_000 / 44_100, 1500)
TONES = BAND[::-107]


def fixed_error(filter, delays):
    errors = [abs(filter.response(d, BAND) - np.exp(-1j * BAND * d)).max() for d in delays]
    return 20 * np.log10(max(errors))


def test_it_is_passive_and_as_good_as_it_claims():
    assert fixed_error(PRECISE, 80 + np.r_[0.002, 0.498, 0.502, 0.01:1:0.07]) < -170
    assert PRECISE.peak_gain() < 1 + 1e-8
    weight = load_weight("precise")
    errors = [fdf.error_norm(weight, d, PRECISE.taps_at(d)[1]) for d in (71.2, 71.502)]
    assert 0.5 * PRECISE.error < max(errors) < 1.1 * PRECISE.error < 10 ** (-170 / 20)


def test_tones_under_a_held_or_moving_delay_and_at_any_position():
    n = np.arange(3000)[:, None]
    x, moving = np.sin(n * TONES), 30 * np.sin(n / 400)
    for delay in (0.5, moving):
        assert (
            level((fdf.delay(x, delay, "precise") - np.sin((n - delay) * TONES))[200:-200]) < -170
        )
    places = np.random.default_rng(0).uniform(100, 2900, 500)
    assert (
        level(fdf.sample_at(x, places, filter="precise") - np.sin(np.outer(places, TONES))) < -170
    )
    assert np.array_equal(fdf.delay(x, 3, "precise")[3:], x[:-3])


@pytest.mark.parametrize(
    ("old", "new"),
    [(44_100, 48_000), (48_000, 44_100), (44_100, 48_001), (3, 1), (1, 2), (39, 10), (59, 2)],
)
def test_tones_resampled_aliases_included(old, new):
    convert = partial(fdf.resample, filter="precise")
    assert passband_error(convert, old, new, dtype=np.float64) < -180
    assert new > old or alias_level(convert, old, new, np.float64) < -180


@pytest.mark.parametrize(("low", "high"), [(0.5, 0.9), (0.8, 1.25), (2, 4)])
def test_tones_at_a_varying_speed(low, high):
    speed = low + (high - low) * np.sin(np.arange(70_000) / 10_000) ** 2
    omega = np.r_[TONES[::5] / max(high, 1), np.pi * 0.51]
    y = fdf.varispeed(np.sin(np.outer(np.arange(35_000), omega)), speed, filter="precise")
    positions = np.cumsum(np.r_[0, speed].astype(np.longdouble))[: len(y)].astype(float)
    assert level((y - np.sin(np.outer(positions, omega)))[900:-900, :-1]) < -170
    assert low < 2 or level(y[900:-900, -1]) < -170  # which lies past Nyquist


def test_lines_and_effects_play_its_taps():
    x, delay = noise(700), 100.375
    skip, h = PRECISE.taps_at(delay)
    expected = np.convolve(np.pad(x, (skip, 0)), h)[:700]
    held, moving = (
        fdf.DelayLine(200, filter="precise").process(x, d) for d in (delay, np.full(700, delay))
    )
    assert np.array_equal(held, moving)
    echo = fdf.Echo(1000, filter="precise", time_ms=delay, feedback=0, mix=1)
    for y in (held, echo.process(x)):
        np.testing.assert_allclose(y, expected, rtol=0, atol=1e-14)


@pytest.mark.slow
def test_the_primitives_know_its_response():
    delay, response = 100.375, numba.njit(lambda *arguments: primitives.response(*arguments))
    heard = response(delay, 2.8 + 0j, fdf.interpolator("precise", np.float64))
    assert abs(heard - PRECISE.response(delay, 2.8)) < 1e-12


@pytest.mark.parametrize("low_latency", [False, True])
def test_a_stream_is_as_exact(low_latency):
    x, resampler = noise(4000), fdf.Resampler(5, 4, low_latency=low_latency, filter="precise")
    y = np.append(in_blocks(lambda at: resampler.process(x[at]), 4000, [333]), resampler.flush())
    np.testing.assert_allclose(y, fdf.resample(x, 5, 4, filter="precise"), rtol=0, atol=1e-12)


def test_it_is_stored_as_the_others_are(tmp_path):
    PRECISE.save(tmp_path / "fine.npz")
    assert fdf.FilterTable.load(tmp_path / "fine.npz") == pickle.loads(pickle.dumps(PRECISE))


def test_a_resampler_names_the_filters_that_it_takes():
    with pytest.raises(ValueError, match="transparent or precise, not 'hinf32'"):
        fdf.resample(noise(9), 2, 3, filter="hinf32")


@pytest.mark.slow
def test_the_designer_makes_it_again(tmp_path):
    done = invoke("design", "--two-stage", "--fine", "--table", tmp_path / "fine.npz")
    assert done.exit_code == 0, done.output
    rebuilt = fdf.FilterTable.load(tmp_path / "fine.npz")
    assert fixed_error(rebuilt, 80 + np.linspace(0, 1, 23)) < -170
    assert rebuilt.error == pytest.approx(PRECISE.error, rel=0.05)


@pytest.mark.slow
def test_the_designer_makes_its_low_pass_again():
    shipped = LOWPASSES["precise"]
    rivals = design_lowpass(shipped.reach).impulse_response, best_kaiser(shipped.reach)
    ours, again, kaiser = (
        lowpass_errors(each, shipped.reach)[0] for each in (shipped.impulse_response, *rivals)
    )
    assert ours == pytest.approx(again, abs=0.5) and ours < kaiser - 1
