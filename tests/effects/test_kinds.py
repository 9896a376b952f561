"""Each effect does what its name and its parameters say."""

import numpy as np
import pytest

import fdfaudio as fdf
from signals import RATE, impulse, in_blocks, noise, sine, spectrum

LINEAR = fdf.ClosedForm(0)


def rounded(t):
    return (1 - np.cos(np.pi * t)) / 2


def delay_ms(effect, frames=RATE):
    """Linear interpolation delays a ramp exactly, so the output tells the delay."""
    ramp = np.arange(-5000, frames)[:, None] * np.ones(effect.channels) / RATE
    return (ramp - effect.process(ramp)) * 1000


@pytest.mark.parametrize(
    ("shape", "curve"),
    [
        ("triangle", lambda t: t),
        ("parabola", lambda t: t**2),
        ("sine", rounded),
        ("square", lambda t: rounded(rounded(rounded(t)))),
    ],
)
def test_a_sweep_has_its_shape_rate_depth_and_spread(shape, curve):
    settings = {"time_ms": 2, "depth_ms": 3, "rate_hz": 2.5, "spread": 0.5}
    measured = delay_ms(fdf.Vibrato(RATE, 2, filter=LINEAR, shape=shape, **settings))
    turns = 2.5 * np.arange(len(measured))[:, None] / RATE + [0, 0.25]
    expected = 2 + 3 * curve(1 - abs(1 - 2 * (turns % 1)))
    np.testing.assert_allclose(measured[5000:], expected[5000:], atol=1e-4)


def test_chorus_voices_are_spaced_evenly_round_the_sweep():
    x, n = noise(5000), np.arange(5000)
    sweep = {"time_ms": 10, "depth_ms": 5, "rate_hz": 3}
    y = fdf.Chorus(RATE, filter="closed-form", voices=3, mix=0.6, **sweep).process(x)
    sweeps = (np.sin(np.pi * (3 * n / RATE + voice / 3)) ** 2 for voice in range(3))
    wet = np.mean([fdf.delay(x, 480 + 240 * sweep, "closed-form") for sweep in sweeps], axis=0)
    np.testing.assert_allclose(y, 0.4 * x + 0.6 * wet, atol=1e-3)


def test_an_inverted_flanger_cancels_as_it_passes_through_zero():
    settings = {"through_zero": True, "invert": True, "feedback": 0, "depth_ms": 4, "rate_hz": 0.25}
    y = fdf.Flanger(RATE, **settings).process(noise(2 * RATE))
    assert y[RATE - 5 : RATE + 5].std() < 0.01 < 0.15 < min(y[:40_000].std(), y[56_000:].std())


@pytest.mark.parametrize(("note", "frames"), [("1/8d", 22_500), ("1/4", 30_000), ("1/8t", 10_000)])
def test_tempo_sync(note, frames):
    echo = fdf.Echo(RATE, note=note, bpm=96, mix=1)
    assert echo.process(impulse(32_000))[frames] == pytest.approx(1, abs=1e-9)
    echo.time_ms = 100
    assert echo.note == "off"


def test_the_longest_settings_are_not_cut_short():
    for settings, seconds in [({"time_ms": 10_000}, 10), ({"note": "1/1d", "bpm": 40}, 9)]:
        assert fdf.Echo(1000, mix=1, **settings).process(impulse(10_001))[seconds * 1000] == 1


def test_doppler_takes_the_delay_at_emission_time():
    path = {"speed_m_s": 34.3, "distance_m": 0, "start_m": 100, "attenuation": 0}
    doppler, x = fdf.Doppler(RATE, filter="hinf16", **path), sine(1000, 11 * RATE // 2)
    y = in_blocks(lambda at: doppler.process(x[at]), len(x), [128])
    for start, expected in [(RATE, 1000 / 0.9), (4 * RATE, 1000 / 1.1)]:
        hz, db = spectrum(y[start : start + RATE])
        assert hz[db.argmax()] == pytest.approx(expected, abs=0.05)
        assert db[abs(hz - expected) > 20].max() < -90


def test_a_passing_source_is_loudest_when_nearest_and_moves_across():
    path = {"speed_m_s": 10, "distance_m": 5, "start_m": 20, "spacing_m": 10}
    y = fdf.Doppler(RATE, 2, **path).process(np.ones((4 * RATE - 1, 2)))
    assert y.max(axis=0) == pytest.approx(1, abs=1e-3)
    assert y.argmax(axis=0) / RATE == pytest.approx([1.5 + 5 / 343, 2.5 + 5 / 343], abs=0.02)
    assert y[-1, 1] == pytest.approx(5 / np.hypot(15, 5), rel=0.04)


@pytest.mark.parametrize("kind", [fdf.Echo, fdf.Chorus, fdf.Flanger, fdf.Vibrato])
def test_channels_are_independent(kind):
    x, settings = noise(20_000, 3), {"spread": 0} if "spread" in kind.parameters else {}
    together = kind(RATE, 3, **settings).process(x)
    for c in range(3):
        assert np.array_equal(together[:, c], kind(RATE, **settings).process(x[:, c]))
